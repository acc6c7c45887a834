"""Reading and writing problem files, tables and saved results."""
