"""The words that tables use, in one place: English, German, French, Dutch, Spanish and the Nordic languages.

Each meaning has its phrases, written without case, accents, spaces or punctuation.
"""

import re
import unicodedata
from functools import lru_cache

from xlmort.data.cells import Cell

_PHRASES = {
    # Sexes.
    "female": "female females f women woman  weiblich frauen frau  femmes femme feminin  vrouwen vrouw  mujeres mujer  "
    "kvinnor kvinna kvinner kvinne kvinder kvinde naiset konur",
    "male": "male males m men man  mannlich maennlich manner maenner mann  hommes homme masculin  mannen  "
    "hombres hombre "
    "varones  menn maend mand miehet karlar",
    "total": "total t both bothsexes all persons unisex allpersons  insgesamt gesamt zusammen  ensemble lesdeuxsexes  "
    "totaal totaalmannenenvrouwen mannenenvrouwen  ambossexos  totalt samtliga badakonen ialt beggekjonn yhteensa alls",
    # Columns of labels.
    "age": "age ages x y agelastbirthday anb alb agegroup agegroups  alter altersjahre altersjahr altersgruppen "
    "vollendetesalter  leeftijd  edad  alder ika aldur",
    "attained age": "attainedage attage",
    "age at selection": "ageatselection selectage selectionage issueage issage ageatissue ageatentry entryage",
    "year": "year years calendaryear period yr t time timeperiod  jahr jahre zeit stichtag kalenderjahr  annee annees  "
    "jaar perioden periode  ano anos periodo  ar tid vuosi",
    "sex": "sex gender  geschlecht  sexe  geslacht  sexo  kon kjonn sukupuoli kyn",
    "cohort": "cohort generation born  kohorte jahrgang  generatie  cohorte generacion  kohort",
    "year of birth": "yearofbirth yearsofbirth birthyear birthcohort yob cohort1x1  geburtsjahr geburtsjahrgang  "
    "anneedenaissance  geboortejaar  anodenacimiento  fodelsear fodselsar syntymavuosi",
    "duration": "duration durations dur policyyear",
    "ultimate": "ultimate ult",
    # What numbers are.
    "deaths": "deaths death dx d dxt numberofdeaths deathcount deathcounts actualdeaths  gestorbene sterbefalle "
    " deces  "
    "overledenen  defunciones  doda dode kuolleet danir",
    "exposures": "exposures exposure ex e ext exposedtorisk exposuretorisk etr personyears lifeyears centralexposure "
    "centralexposures initialexposure initialexposures  risikotid risktid medelfolkmangd middelfolkemengde",
    "population": "population  bevolkerung bevolkerungsstand  bevolking  poblacion  folkmangd folkemengde folketal "
    "befolkning personer vaesto vakiluku mannfjoldi",
    "q": "q qx qy probabilityofdeath probabilitiesofdeath probabilityofdying deathprobability deathprobabilities "
    "probdeath  sterbewahrscheinlichkeit sterbewahrscheinlichkeiten  quotient quotients  sterftekans sterftekansen  "
    "riesgodemuerte probabilidaddemuerte  dodsrisk dodsrisker dodssannsynlighet dodssandsynlighed kuolemanvaara",
    "m": "m mx my centralrate centralrates centraldeathrate centraldeathrates centralmortalityrate "
    "centralmortalityrates centralrateofmortality deathrate deathrates  sterbeziffer sterbeziffern  dodstal dodsrater",
    "p": "p px py probabilityofsurviving probabilityofsurvival survivalprobability probsurv  "
    "uberlebenswahrscheinlichkeit  overlevingskans",
    "l": "l lx ly survivors numbersurviving numberoflives  uberlebende  survivants  levenden overlevenden  "
    "supervivientes  kvarlevande overlevende elossaolevat",
    "improvement": "improvement improvements scale improvementrate improvementscale",
    "other": "tx ty ax ey dy mu mux force expected expectation lifeexpectancy lifexp pyliv totpyliv standarderror "
    "factor factors ratio id code  lebenserwartung  esperancedevie  levensverwachting  esperanzadevida  "
    "medellivslangd levealder levetid elinajanodote",
    "per": "per pro je pour por pr",
    "thousand": "thousand mille mil promille permille tausend duizend tusen tusind",
    # Within the label of an age.
    "years old": "age aged ages year years yr yrs old of y x  jahr jahre jahren jahrige  an ans de  jaar  ano anos  "
    "ar ara vuotta",
    "and over": "plus over older above more up ge  mehr alter uber  ouder meer  mas  aldre derover eldre mer eldri",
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
    "jahresende  31decembre  31dediciembre  31desember aretsslut",
    "mid-year": "midyear 1july july1 30june june30 average mean  durchschnitt  moyenne  gemiddelde  1dejulio",
    "age reached": "agereached ageatteint ageattheendoftheyear leeftijdop31december",
    "dash is zero": "genesis destatis statistischesbundesamt",
}
_MEANINGS: dict[str, frozenset[str]] = {}
for _meaning, _phrases in _PHRASES.items():
    for _phrase in _phrases.split():
        _MEANINGS[_phrase] = _MEANINGS.get(_phrase, frozenset()) | {_meaning}

_LETTERS = str.maketrans({"\u00f8": "o", "\u00e6": "ae", "\u2030": " per mille ", "%": " per 100 "})
_FUNCTION_OF_AGE = re.compile(r"\b([A-Za-z])\s*\(\s*([xy])\b[^)]*\)")  # such as q(x, x+1)
_GROUPED_DIGITS = re.compile(r"(?<=0)[\s,.'](?=000\b)|(?<=\b1)[\s,.'](?=000\b)")
_LONGEST = 6  # words in a phrase


@lru_cache(maxsize=4096, typed=True)
def words(cell: Cell) -> tuple[str, ...]:
    """The words and numbers of a text, as the vocabulary writes them."""
    if not isinstance(cell, str):
        return ()
    text = _GROUPED_DIGITS.sub("", _FUNCTION_OF_AGE.sub(r"\1\2", cell[:400]))
    text = unicodedata.normalize("NFKD", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold().translate(_LETTERS))
    return tuple(re.findall(r"\d+|[^\W\d_]+", "".join(each for each in text if not unicodedata.combining(each))))


def meanings(cell: Cell) -> frozenset[str]:
    """What the whole of a text can mean."""
    return _MEANINGS.get("".join(words(cell)), frozenset())


@lru_cache(maxsize=4096, typed=True)
def phrases(cell: Cell) -> tuple[tuple[str, frozenset[str]], ...]:
    """A text cut into the longest phrases that are known, each with its meanings. Any other word has none."""
    left, found = words(cell), []
    while left:
        count = next((n for n in range(min(len(left), _LONGEST), 1, -1) if "".join(left[:n]) in _MEANINGS), 1)
        phrase, left = "".join(left[:count]), left[count:]
        found.append((phrase, _MEANINGS.get(phrase, frozenset())))
    return tuple(found)


def mentions(cell: Cell) -> frozenset[str]:
    """The meanings within running text, where a short word is more likely to be something else."""
    return frozenset(
        meaning
        for phrase, each in phrases(cell)
        if phrase in ("qx", "mx", "lx", "px", "men", "age", "unk", "sum", "all") or len(phrase) > 3
        for meaning in each
    )
