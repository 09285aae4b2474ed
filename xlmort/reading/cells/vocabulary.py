"""The words that tables use: English, German, French, Dutch, Spanish, Italian, Portuguese and the Nordic languages.

Each meaning has its phrases, written without case, accents, spaces or punctuation. No list of words is ever complete,
so `not_understood` gives those that are left over, and a reader must report them.
"""

import re
import unicodedata
from functools import lru_cache

from xlmort.reading.cells import Cell

Phrase = tuple[str, frozenset[str]]  # a phrase as it is written here, and its senses: all that it can mean

_EXPECTANCY = (
    "expectation lifeexpectancy lifexp  lebenserwartung  esperancedevie  levensverwachting  esperanzadevida  "
    "speranzadivita  expectativadevida  medellivslangd levealder levetid elinajanodote"
)
_PHRASES = {
    # Sexes.
    "female": "female females f women woman  weiblich frauen frau  femmes femme feminin  vrouwen vrouw  mujeres mujer  "
    "kvinnor kvinna kvinner kvinne kvinder kvinde naiset konur  femmine donne  mulheres feminino",
    "male": "male males m men man  mannlich maennlich manner maenner mann  hommes homme masculin  mannen  "
    "hombres hombre "
    "varones  menn maend mand miehet karlar  maschi uomini  homens masculino",
    "total": "total t both bothsexes all persons unisex allpersons  insgesamt gesamt zusammen  ensemble lesdeuxsexes  "
    "totaal totaalmannenenvrouwen mannenenvrouwen  ambossexos  totalt samtliga badakonen ialt beggekjonn yhteensa "
    "alls  "
    "totale maschiefemmine  ambosossexos",
    # Columns of labels.
    "age": "age ages x y agelastbirthday anb alb agegroup agegroups exactage agenearestbirthday  alter "
    "altersjahre altersjahr altersgruppen "
    "vollendetesalter  leeftijd  edad  alder ika aldur  eta  idade idades",
    "attained age": "attainedage attage",
    "age at selection": "ageatselection selectage selectionage issueage issage ageatissue ageatentry entryage",
    "year": "year years calendaryear period yr t time timeperiod refdate  jahr jahre zeit stichtag kalenderjahr  "
    "annee annees  "
    "jaar perioden periode  ano anos periodo  ar tid vuosi  anno",
    "sex": "sex gender  geschlecht  sexe  geslacht  sexo  kon kjonn sukupuoli kyn  sesso",
    "cohort": "cohort cohorts generation generations generational born birth  kohorte jahrgang generationentafel  "
    "generatie  cohorte generacion  kohort",
    "year of birth": "yearofbirth yearsofbirth birthyear birthcohort yob cohort1x1 bycohort bygeneration  geburtsjahr "
    "geburtsjahrgang  anneedenaissance pargeneration annodinascita  geboortejaar  anodenacimiento  fodelsear "
    "fodselsar syntymavuosi",
    "born": "geburtsdatum  datedenaissance  geboortedatum  fechadenacimiento  fodelsedatum fodselsdato  datadinascita  "
    "datadenascimento",
    "amount": "jahresrente  renteannuelle montantannuel  jaarbedrag  importeanual  arsbelopp  importoannuo",
    "duration": "duration durations dur policyyear",
    "ultimate": "ultimate ult qult qxult",
    "select": "select selection",
    # What numbers are.
    "deaths": "deaths death dx d dxt numberofdeaths deathcount deathcounts actualdeaths  gestorbene sterbefalle "
    " deces  "
    "overledenen  defunciones  doda dode kuolleet danir  decessi morti",
    "exposures": "exposures exposure ex e ext exposedtorisk exposuretorisk etr personyears lifeyears centralexposure "
    "centralexposures initialexposure initialexposures  risikotid risktid medelfolkmangd middelfolkemengde",
    "population": "population  bevolkerung bevolkerungsstand  bevolking  poblacion  folkmangd folkemengde folketal "
    "befolkning personer vaesto vakiluku mannfjoldi  popolazione  populacao",
    "q": "q qx qy nqx probabilityofdeath probabilitiesofdeath probabilityofdying deathprobability deathprobabilities "
    "probdeath  sterbewahrscheinlichkeit sterbewahrscheinlichkeiten  quotient quotients  sterftekans sterftekansen  "
    "riesgodemuerte probabilidaddemuerte  dodsrisk dodsrisker dodssannsynlighet dodssandsynlighed kuolemanvaara  "
    "probabilitadimorte  probabilidadedemorte probabilidadesdemorte  quotientdemortalite quotientsdemortalite",
    "m": "m mx my nmx centralrate centralrates centraldeathrate centraldeathrates centralmortalityrate "
    "centralmortalityrates centralrateofmortality deathrate deathrates  sterbeziffer sterbeziffern  dodstal dodsrater",
    "p": "p px py npx probabilityofsurviving probabilityofsurvival survivalprobability probsurv  "
    "uberlebenswahrscheinlichkeit  overlevingskans",
    "l": "l lx ly survivors numbersurviving numberoflives  uberlebende  survivants  levenden overlevenden  "
    "supervivientes  kvarlevande overlevende elossaolevat  sopravviventi  sobreviventes",
    "improvement": "improvement improvements scale improvementrate improvementscale",
    "life expectancy": _EXPECTANCY,
    "other": f"{_EXPECTANCY}  tx ty ax ey dy mu mux force expected pyliv totpyliv standarderror hazard log ln logit "
    "error margin confidence upper lower lived yearslived personyearslived numberdying annivissuti factor factors "
    "ratio id code",
    "per": "per pro je pour por pr",
    "thousand": "thousand thousands milliers miles migliaia tusental mille mil promille permille tausend duizend "
    "tusen tusind",
    "million": "million millions",
    "year long": "annual annually yearly pa perannum peryear ayear",
    "quarter": "quarter quarters quarterly pq perquarter aquarter",
    "month": "month months monthly pm pcm permonth amonth",
    "fortnight": "fortnight fortnightly perfortnight",
    "week": "week weeks weekly pw perweek aweek",
    # Within the label of an age.
    "years old": "age aged ages year years yr yrs old of y x  jahr jahre jahren jahrige  an ans de  jaar  ano anos  "
    "ar ara vuotta",
    "and over": "plus over older above more up ge  mehr alter uber  ouder meer  mas  mais  "
    "aldre derover eldre mer eldri",
    "under": "under below lt less  unter  moins  jonger onder  menos menores  alle",
    "and under": "le younger",
    "to": "to through  bis  a  tm  al  till til",
    "up to": "tot",
    "and": "and or than  und oder  et ou  en dan  o  och eller og",
    "unknown": "unknown unk notstated ns notspecified  unbekannt  inconnu  onbekend  noconsta  okand uoppgitt uoplyst",
    "sum": "total totals grandtotal subtotal sum all mean average  insgesamt gesamt zusammen summe  ensemble  totaal  "
    "todas todos  totalt samtliga ialt yhteensa alls",
    # In titles.
    "1 january": "1january january1 1jan jan1 1stjanuary populationsize demopjan  1januar  1erjanvier  1januari  "
    "1deenero  1tammikuuta",
    "31 december": "31december december31 31dec dec31 31stdecember endofyear endoftheyear yearend  31dezember "
    "jahresende  31decembre  31dediciembre  31desember aretsslut findannee "
    "arsslutet",
    "mid-year": "midyear 1july july1 30june june30 average mean  durchschnitt  moyenne  gemiddelde  1dejulio",
    "age reached": "agereached ageatteintdanslannee ageenfindannee ageattainedintheyear ageattainedduringtheyear",
    "age of doubtful kind": "ageatteint agenextbirthday nextbirthday",
    "continued": "continued cont contd concluded page  fortsetzung forts  suite  vervolg  segue  continua continuacion "
    "continuacao conclusao conclusion",
    "harmless": "atbirth allcauses lifetable lifetables singleyear",
    "dash is zero": "genesis destatis statistischesbundesamt",
}
# Words that never change what a number is.
_HARMLESS = frozenset(
    """
    a an and are as at be between by during for from in is its of on the their to which who with within
    am aus bei das dem den der des die fur im nach vom von zum zur zwischen  au dans des du entre la le les par selon
    sur l d s het op naar van  del el las los segun  di della e  da do dos duas  av efter etter pa vid og
    age ages aged year years period calendar exact single complete completed last birthday group grp interval code label
    number numbers no nr n count counts value values obs observed actual total table tables data figure figures
    rate rates mort mortality prob probability probabilities life lives people persons proportion dying surviving
    reaching reaches dies that this basic loaded base graduated crude smoothed ungraduated projected
    national statistics office source based
    anzahl wert tafel tabelle sterbetafel vollendetes  nombre valeur taux mortalite revolu exacte  aantal waarde
    numero valor tabla mortalidad exacta  tavola tavole mortalita  tabua exata exatas  antal antall
    """.split()  # noqa: SIM905
)
# _PHRASES turned round: for each phrase, all that it can mean.
_MEANINGS: dict[str, frozenset[str]] = {}
for _meaning, _phrases in _PHRASES.items():
    for _phrase in _phrases.split():
        _MEANINGS[_phrase] = _MEANINGS.get(_phrase, frozenset()) | {_meaning}

_LETTERS = str.maketrans({"\u00f8": "o", "\u00e6": "ae", "\u2030": " per mille ", "%": " per 100 "})
_FUNCTION_OF_AGE = re.compile(r"\b([A-Za-z])\s*\(\s*([xy])\b[\s,;+\dxytn]*\)", re.IGNORECASE)  # such as q(x, x+1)
# The separator in "1,000" or "100 000", which is taken out so that the number stays one word.
_GROUPED_DIGITS = re.compile(r"(?<=0)[\s,.'](?=000\b)|(?<=\b1)[\s,.'](?=000\b)")
_MOST_WORDS_IN_A_PHRASE = 6
# A year from 1500 to 2999.
_YEAR = re.compile(r"(1[5-9]|2\d)\d\d")


@lru_cache(maxsize=4096, typed=True)
def words(cell: Cell) -> tuple[str, ...]:
    """Return the words and numbers of a text, without case, accents or punctuation.

    `Décès 2019` gives deces and 2019.
    """
    if not isinstance(cell, str):
        return ()
    text = _GROUPED_DIGITS.sub("", _FUNCTION_OF_AGE.sub(r"\1\2", cell[:2000]))
    # Split "DateOfBirth" before each capital, and part each accent from its letter so that it can be dropped.
    text = unicodedata.normalize("NFKD", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold().translate(_LETTERS))
    return tuple(
        re.findall(r"\d+|[^\W\d_]+", "".join(character for character in text if not unicodedata.combining(character)))
    )


def meanings(cell: Cell) -> frozenset[str]:
    """Return all that the whole of a text can mean. `M` can mean "male" or "m"."""
    return _MEANINGS.get("".join(words(cell)), frozenset())


@lru_cache(maxsize=4096, typed=True)
def phrases(cell: Cell) -> tuple[Phrase, ...]:
    """Return a text cut into the longest known phrases, each with its senses. An unknown word is a phrase with none."""
    remaining, parts = words(cell), []
    while remaining:
        count = next(
            (
                n
                for n in range(min(len(remaining), _MOST_WORDS_IN_A_PHRASE), 1, -1)
                if "".join(remaining[:n]) in _MEANINGS
            ),
            1,
        )
        phrase, remaining = "".join(remaining[:count]), remaining[count:]
        parts.append((phrase, _MEANINGS.get(phrase, frozenset())))
    return tuple(parts)


def mentions(cell: Cell) -> frozenset[str]:
    """Return the meanings within running text.

    Most short words are passed over, as they are likely to be something else.
    """
    return frozenset(
        meaning
        for phrase, senses in phrases(cell)
        if phrase in ("qx", "mx", "lx", "px", "men", "age", "unk", "sum", "all") or len(phrase) > 3
        for meaning in senses
    )


def not_understood(cell: Cell, understood: frozenset[str] | None = None) -> list[str]:
    """Return the words of a text that have none of the meanings in `understood`, as the text spells them.

    Without `understood`, return those with no meaning at all. A year or a 1 is harmless. Any other number must be among
    the meanings.
    """
    parts, leftovers = phrases(cell), list[str]()
    for n, (phrase, senses) in enumerate(parts):
        # A year is passed over, and so is a short number just after one, such as the 19 of 2018/19.
        is_dated = any(_YEAR.fullmatch(other) for other, _ in parts[max(n - 1, 0) : n + 1]) and len(phrase) <= 4
        is_known = bool(senses) if understood is None else bool((senses | {phrase}) & understood)
        if not (is_known or "harmless" in senses or phrase in _HARMLESS or phrase == "1"):
            leftovers += [] if is_dated and phrase.isdecimal() else [phrase]
    return list(dict.fromkeys(_as_spelt(phrase, str(cell)) for phrase in leftovers))


def _as_spelt(phrase: str, text: str) -> str:
    """Return a phrase as the text spells it, with its case and accents."""
    parts = text.split()
    runs = (" ".join(parts[n : n + size]) for size in range(1, _MOST_WORDS_IN_A_PHRASE + 1) for n in range(len(parts)))
    return next((run.strip("()[],;:.") for run in runs if "".join(words(run)) == phrase), phrase)
