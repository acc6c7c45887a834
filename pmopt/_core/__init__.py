"""What every layer shares: errors, validated parameters, results, progress and safe writes."""
