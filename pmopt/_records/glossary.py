"""Words of headers and cells, in English. Kinds of record declare English words alone.

The glossary covers German, French, Spanish, Italian, Portuguese, Dutch, the Scandinavian
languages, Polish, Czech, Turkish and Russian, with a little Chinese and Japanese. What it lacks is
left to the columns' values.
"""

import re
import unicodedata
from functools import cache, lru_cache

# A word with a star is also an English word or code, and is translated only among foreign words.
_GLOSSARY = """
hours: stunde stunden std* heure heures hora horas ore uur uren timmar timer* godziny godzin hodiny
  hodin saat часы часов час ч моточасы 小时
days: tage tagen jour jours dia* dias giorni dagen dagar dage dni dny gun* дни дней сутки 天 天数
weeks: woche wochen semaine semaines semanas settimane weken veckor tygodnie недели
months: monate monaten mois meses mesi maanden manader miesiace месяцы месяцев
month: monat mes mese maand месяц
years: jahre jahren ans annees anos anni jaren lata лет
year: jahr annee ano anno jaar rok yil год
cycles: zyklen lastwechsel schaltspiele ciclos cicli cycli cykler cykle циклы циклов
km: kilometer kilometrage kilometraje chilometri quilometros км
distance: laufleistung strecke distancia distanza percorrenza afstand przebieg пробег
time: zeit zeiten temps tiempo tempo tijd tid czas cas* zaman время наработка 时间 時間
duration: dauer duree duracion durata duracao duur sure* длительность
age: alter edad eta* idade leeftijd alder wiek yas возраст
life: lebensdauer standzeit vie vida vita levensduur livslangd omur ресурс 寿命
operating: betrieb lauf fonctionnement marche funcionamiento operacion funzionamento esercizio
  funcionamento operacao bedrijf draai drift* pracy provozu calisma работы эксплуатации 运行 稼働
service: servicio servizio servico dienst
date: datum fecha data* dato tarih tarihi дата 日期
installed: einbau eingebaut inbetriebnahme montage pose installe instalacion instalado montaje
  installazione installato montaggio instalacao installatie geplaatst montazu instalacji установки
  安装
built: bau fabrication fabricacion costruzione bouw
removed: ausbau ausgebaut demontage depose retrait retiro retirada retirado desmontaje rimozione
  rimosso smontaggio remocao verwijderd verwijdering demontazu снятия
status: zustand etat statut estado stato situacao toestand stan stav durum статус состояние 状态
  状態
event: ereignis evenement evento gebeurtenis zdarzenie событие 事件
result: ergebnis befund resultat resultado risultato esito resultaat wynik результат 结果
failed: ausgefallen defekt kaputt gebrochen defaillant defaillante casse fallado fallido fallada
  averiado averiada roto rota* rotto fallito falhou avariado quebrado uitgevallen kapot gefaald
  trasig havererad uszkodzony uszkodzona arizali отказал
failure: ausfall fehler storung schaden panne defaillance falla fallo averia guasto rottura falha
  avaria storing uitval faal fel feil fejl haveri awaria awarii porucha poruchy ariza отказ отказа
  故障 失效
failures: ausfalle pannes defaillances fallas fallos averias guasti falhas storingen awarie отказы
  отказов
suspended: zensiert suspendiert censure censuree suspendu censurado suspendido censurato sospeso
  suspenso gecensureerd ocenzurowany приостановлен цензурировано 删失 截尾 打切り
running: lauft laufend intakt funktioniert fonctionne funcionando operando operativo funzionante
  attivo activo ativo actif aktiv draait werkend werkt dziala sprawny calisiyor работает исправен
  正常
preventive: vorbeugend praventiv geplant wartung preventif preventivo preventiva programado
  programmato preventief gepland плановая
corrective: korrektiv correctif correctivo correttivo corretiva correctief ungeplant
pass: bestanden conforme aprobado superato aprovado goedgekeurd годен 合格
good: gut* bon bueno buono bom goed
bad: schlecht mauvais malo afgekeurd rechazado reprovado
inspection: inspektion prufung kontrolle controle inspeccion ispezione inspecao inspectie keuring
inspected: gepruft inspectes controles inspeccionados inspeccionadas ispezionati inspecionados
found: festgestellt gefunden constate trouve encontrado detectado trovato
last: letzte letzter zuletzt dernier derniere ultimo ultima laatste
count: anzahl menge stuck stuckzahl quantite effectif cantidad quantita quantidade aantal antal
  antall liczba ilosc pocet adet количество 数量
number: nummer nr nombre* numero номер 编号
mode: art* modo modus tryb вид 模式
cause: ursache grund motif raison causa motivo oorzaak reden orsak przyczyna причина 原因
type: typ tipo soort тип 类型
unit: einheit unite unidad unita unidade eenheid
machine: maschine anlage maquina macchina maskin maszyna makine машина
equipment: gerat equipement equipo equipamento оборудование 设备
component: bauteil teil komponente composant piece* componente pieza onderdeel
serial: serien serie seriale
site: standort werk usine planta sitio impianto locatie
repair: reparatur instandsetzung reparation reparacion riparazione reparo reparatie naprawy
  ремонта 维修
downtime: stillstand ausfallzeit ausfalldauer arret parada fermo stilstand простой
order: auftrag ordre orden ordine ordem werkorder
cost: kosten cout coste costo custo koszt стоимость
start: beginn anfang debut inicio inizio начало
end: ende fin* fine* fim einde конец
from: von* desde
to: bis hasta jusqu ate* до
between: zwischen entre tra tussen между
risk: risiko risque riesgo rischio risco risico
shipped: geliefert ausgeliefert expedies livres vendus enviados vendidos spediti
cumulative: kumuliert cumule cumulees acumulado acumuladas cumulativo
wear: verschleiss usure desgaste usura slijtage износ
yes: ja oui si* sim tak evet да 是
no: nein non nao nee nej nie нет 否
not: nicht kein keine ohne pas aucun aucune sans sin* ningun nessun nessuno senza sem* geen niet не
still: noch encore toujours aun todavia ancora ainda nog
"""
_GLUE = "de du des d l la le les el del der die das di da do dos della van het al a au zum im en em"
_SHORTEST_PART = 3


def words_of(name: object) -> list[str]:
    """The words of a name or a label, in lower case and without accents."""
    letters = unicodedata.normalize("NFKD", str(name))
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", plain).casefold())


def in_english(name: object) -> list[str]:
    """The same, translated as far as they are known: "Betriebsstunden" gives operating hours."""
    return list(_translate(str(name)))


@lru_cache(maxsize=4096)
def _translate(text: str) -> tuple[str, ...]:
    words, (sure, starred) = words_of(text), _tables()
    parts = [_parts(word) if len(word) < 40 else None for word in words]
    glue = _GLUE.split()
    if not any(parts) and not {"de", "du", "di", "del", "en"} & set(words[:-1]):
        return tuple(words)
    known = sure | starred
    pieces = [piece for word, split in zip(words, parts, strict=True) for piece in split or [word]]
    return tuple(known.get(piece, piece) for piece in pieces if piece not in glue) or tuple(words)


def _parts(word: str, inner: bool = False) -> list[str] | None:
    """A foreign word, or the known words of which it is a compound."""
    sure, starred = _tables()
    if word in sure or (inner and word in starred):
        return [word]
    least = _SHORTEST_PART if word.isascii() else 1
    for cut in range(len(word) - least, least - 1, -1):
        head = word[:cut]
        stem = next((one for one in (head, head.removesuffix("s")) if one in sure), None)
        if stem and (rest := _parts(word[cut:], inner=True)):
            return [stem, *rest]
    return None


@cache
def _tables() -> tuple[dict[str, str], dict[str, str]]:
    sure: dict[str, str] = {}
    starred: dict[str, str] = {}
    for entry in _GLOSSARY.replace("\n  ", " ").strip().splitlines():
        english, _, foreign = entry.partition(":")
        for word in foreign.split():
            (starred if word.endswith("*") else sure)["".join(words_of(word))] = english
    return sure, starred
