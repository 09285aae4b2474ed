"""A table of deaths and one of exposures, matched by their labels and cut to the chosen sex, ages and years."""

from dataclasses import dataclass, replace

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.messages import InputError, Note, spans, warnings_in
from xlmort.reading.cells.statements import DOUBT, joined, shown
from xlmort.reading.layouts.table import Table
from xlmort.reading.layouts.unlabelled import STRAY, TOO_OLD
from xlmort.reading.preparing import age_reached, checks, head_counts, lexis
from xlmort.reading.preparing.head_counts import DAYS, Counted
from xlmort.reading.preparing.selection import Selection, Span, choose_sex, is_complete, take, titled_sex
from xlmort.reading.preparing.ungrouping import grouped, ungrouped
from xlmort.reading.publishers import eurostat
from xlmort.tables.limits import Sex

MOST_YEARS = 500
_USUAL = ("!per 1", "!calendar year", "!age last birthday")


@dataclass(frozen=True, eq=False)
class Matched:
    ages: Ints
    years: Ints
    deaths: Floats
    exposures: Floats
    sex: Sex | None
    notes: tuple[Note, ...]
    group_width: float  # the mean width of the groups of ages that were split, weighted by their deaths


def match(deaths: Table, exposures: Table, selection: Selection) -> Matched:
    _refuse_unused(deaths, exposures, selection)
    _refuse_unlike_pooling(deaths, exposures)
    counted: Counted | None = selection.exposure if selection.exposure in ("population", "year_end") else None
    noticed, notes = head_counts.noticed(deaths, exposures)
    if counted and noticed not in (None, counted):
        text = (
            f"{exposures.source.title}: says that it is for {DAYS[noticed or counted]}, but exposure={counted} is for "
            f"{DAYS[counted]}."
        )
        notes = [Note("warning", "exposure", text)]
    elif selection.exposure != "central":
        notes = []
    by_cohort = bool(counted and deaths.lower)
    counted = counted or (noticed if selection.exposure == "central" else None)
    if counted and any(item.name == "age reached" and not item.is_aimed for item in exposures.reading.heeded):
        exposures = replace(exposures, reading=replace(exposures.reading, ages=None))  # it is for the deaths
    notes += checks.likeness(deaths, exposures)
    readings = _shown(deaths, exposures, selection, counted, notes)
    deaths, exposures, converted = _by_last_birthday(deaths, exposures, counted)
    counts = head_counts.on_1_january(exposures, counted) if counted else None
    if counts and by_cohort:
        deaths, exposures = lexis.by_cohort(deaths, counts)
    elif counts:
        exposures = head_counts.person_years(counts)

    sex = choose_sex([deaths, exposures], selection.sex)
    ages, age_notes = _common("ages", deaths.ages, exposures.ages, selection.ages)
    # The last head count only closes a year. If the next is asked for by name, it is there, with no exposure.
    closes = bool(counts and not by_cohort and (selection.years or Span()).last != exposures.years[-1])
    years, year_notes = _common("years", deaths.years, exposures.years[: -1 if closes else None], selection.years)
    if len(years) > MOST_YEARS:
        raise InputError(f"The data cover {spans(years)}. Choose at most {MOST_YEARS} with the option years.")
    ages, open_notes = _settle_open_age(deaths, exposures, ages, selection.ages)
    died, exposed, width, taken = _single_ages(deaths, exposures, sex, ages, years)
    notes = [*_label_notes(deaths, exposures, sex, ages, years, selection), *taken, *notes, *converted, *readings]
    notes += [*checks.plausibility(ages, died, exposed), *age_notes, *year_notes, *open_notes]
    notes += _sex_notes(deaths, exposures, sex)
    notes += _long_years(deaths, years)
    if not open_notes:
        notes += checks.unmarked_open_age(ages, exposed)
    if selection.exposure == "initial":
        notes += checks.initial_exposures(ages, years, died, exposed)
        exposed = np.maximum(exposed - died / 2, 0)
    elif by_cohort:
        exposed = lexis.central(died, exposed)
        text = "Rates are Becker-Zeuner's, each under the year in which its cohort reached the age."
        notes.append(Note("note", "exposure", text))
    if deaths.lower and not by_cohort:
        notes.append(Note("note", "exposure", "The two Lexis triangles of each age and year were added together."))
    if counts and counted and not by_cohort:
        text = f"The exposures were given as head counts on {DAYS[counted]}. Each year's is the mean of its two ends."
        notes += [Note("note", "exposure", text), *head_counts.breaks(counts, years)]
    for table in (deaths, exposures):
        places = (
            each
            for own in table.reading.entries.values()
            for each in zip(own.rows, own.columns, own.years, strict=True)
        )
        if flagged := eurostat.breaks(table.source, table.reading.frame.header, places) & set(years[1:].tolist()):
            text = f"{table.source.title}: its publisher flags a break in the series in {spans(flagged)}."
            notes.append(Note("warning", "break", text))
    notes += checks.empty_cells(ages, years, died, exposed)
    return Matched(ages, years, died, exposed, sex, tuple(notes), width)


def _refuse_unused(deaths: Table, exposures: Table, selection: Selection) -> None:
    """An item must name something in one of the tables. With a column for each, both must be found."""
    first, second = deaths.reading.unused, exposures.reading.unused
    is_paired = sum("!" not in each for each in selection.column or ()) > 1
    for item in (*first, *second):
        if item.is_aimed or (item in first and item in second) or (item.option == "column" and is_paired):
            kinds = (
                f" The columns of labels are {', '.join(deaths.reading.further_headings)}."
                if deaths.reading.further_headings
                else ""
            )
            raise InputError(f"{item} names nothing in the deaths or the exposures.{kinds * (item.option == 'where')}")


def _refuse_unlike_pooling(deaths: Table, exposures: Table) -> None:
    """Three years' deaths over the middle year's exposures would give three times the rates."""
    pooled = [table.reading.frame.pooled_years for table in (deaths, exposures)]
    if pooled[0] != pooled[1]:
        held = [f"the totals of {spans(years)}" if years else "for single years" for years in pooled]
        raise InputError(f"The deaths are {held[0]}, and the exposures are {held[1]}. Give both for the same years.")


def _shown(
    deaths: Table, exposures: Table, selection: Selection, counted: Counted | None, notes: list[Note]
) -> list[Note]:
    """What is usual goes unsaid where nothing puts it in doubt, so that the options fit a cell of Excel's."""
    items = deaths.reading.as_options("deaths"), exposures.reading.as_options("population" if counted else "exposures")
    if not (selection.read_as or warnings_in([*notes, *deaths.notes, *exposures.notes])):
        for own in items:
            own["read_as"] = [each for each in own["read_as"] if not each.endswith(_USUAL)]
    how = counted or selection.exposure
    given = {
        "exposure": how * (how != "central"),
        "sex": selection.sex if deaths.sexes or exposures.sexes else None,
        "decimal": selection.decimal,
    }
    options = joined(
        *((name, items[0][name] + items[1][name]) for name in items[0]),
        *((name, [value]) for name, value in given.items() if value),
    )
    day = f" They are head counts on {DAYS[counted]}." if counted else ""
    sentences = [deaths.describe(with_origin=False), exposures.describe(with_origin=False) + day]
    return shown(sentences, options, (*deaths.reading.heeded, *exposures.reading.heeded))


def _by_last_birthday(deaths: Table, exposures: Table, counted: Counted | None) -> tuple[Table, Table, list[Note]]:
    """Both tables by age last birthday.

    On 31 December that is the age reached, so such head counts stay as they are.
    """
    notes, reading = [], exposures.reading
    if reading.ages == "reached" and counted != "year_end":
        exposures = age_reached.a_year_younger(exposures) if counted else age_reached.counts_by_last_birthday(exposures)
        notes.append(Note("note", "ages", "The exposures were moved from the age reached to the age last birthday."))
    if deaths.reading.ages == "reached":
        deaths = age_reached.counts_by_last_birthday(deaths)
        text = (
            "The deaths are by age reached in the year. Each age last birthday takes half of those at the two "
            "ages that "
            "it spans, which smooths them a little."
        )
        notes.append(Note("note", "ages", text))
    if not counted and [deaths.reading.ages, reading.ages] in (["reached", None], [None, "reached"]):
        text = (
            "Of the deaths and the exposures, only one table says that it is by age reached in the year. The other is "
            'read by age last birthday. If both are by age reached, add the option "read_as=age reached".'
        )
        notes.append(Note("warning", DOUBT, text))
    return deaths, exposures, notes


def _label_notes(
    deaths: Table, exposures: Table, sex: Sex | None, ages: Ints, years: Ints, selection: Selection
) -> list[Note]:
    """The tables' own notes. Numbers without labels stop nothing if the cells that were asked for are all there."""
    notes = []
    for table in (deaths, exposures):
        is_outside = bool(selection.ages or selection.years) and is_complete(table, sex, ages, years)
        notes += [
            Note("warning", STRAY, f"{note.text} Those numbers were not read.")
            if is_outside and note.level == "error" and note.topic in (STRAY, TOO_OLD)
            else note
            for note in table.notes
        ]
    return notes


def _long_years(deaths: Table, years: Ints) -> list[Note]:
    """Return a warning if any of the chosen years has the deaths of 53 weeks."""
    long_years = set(deaths.years_of_53_weeks).intersection(years.tolist())
    if not long_years:
        return []
    text = (
        f"{deaths.source.title}: has 53 weeks in {spans(long_years)}. The deaths of 371 days are set against the "
        "exposure as it is given. If that is for a calendar year, the rates are about 1.5% too high: give the deaths "
        "by calendar year."
    )
    return [Note("warning", "exposure", text)]


def _sex_notes(deaths: Table, exposures: Table, sex: Sex | None) -> list[Note]:
    unlabelled = [table for table in (deaths, exposures) if not table.sexes]
    said = [titled_sex(table) or (sex if table.sexes else None) for table in (deaths, exposures)]
    if None not in said and said[0] != said[1]:
        whose = [f"{each}s".replace("totals", "both sexes") for each in said]
        raise InputError(
            f"The deaths are for {whose[0]}, and the exposures for {whose[1]}. Give both for the same sex."
        )
    if sex == "total" and (titled := [each for each in said if each and each != "total"]):
        return [Note("warning", "sex", f"sex=total is asked for, but a title says that the data are for {titled[0]}s.")]
    if not sex or not unlabelled:
        return []
    names = " and ".join(table.source.name for table in unlabelled)
    text = f"The {names} name no sex, and were taken as they are for sex={sex}."
    return [Note("warning" if len(unlabelled) == 1 and sex != "total" else "note", "sex", text)]


def _single_ages(
    deaths: Table, exposures: Table, sex: Sex | None, ages: Ints, years: Ints
) -> tuple[Floats, Floats, float, list[Note]]:
    """The chosen deaths and exposures, the mean width of any groups that were split, and the notes."""
    (died, death_notes), (exposed, exposure_notes) = (take(each, sex, ages, years) for each in (deaths, exposures))
    own = [each.groups[ages - each.ages[0]] for each in (deaths, exposures)]
    beyond = [each.groups[each.ages == ages[-1] + 1] <= ages[-1] for each in (deaths, exposures)]
    if all((each == ages).all() for each in own) and not any(each.any() for each in beyond):
        return died, exposed, 1.0, [*death_notes, *exposure_notes]
    # All the ages are split, so that the choice among them changes no number.
    starts = np.intersect1d(deaths.groups, exposures.groups)
    first, second = (np.append(t.groups, t.ages[-1] + (t.open_age is None)) for t in (deaths, exposures))
    ends = np.intersect1d(first, second)
    if not len(starts) or ages[0] < starts[0] or ages[-1] >= ends[-1]:
        whole = f" Choose ages within {starts[0]}-{ends[-1] - 1}." if len(ends) > 1 and len(starts) else ""
        raise InputError(f"The deaths' and the exposures' groups of ages do not match at the chosen ages.{whole}")
    every = np.arange(starts[0], ends[-1])
    groups = starts[np.searchsorted(starts, every, "right") - 1]
    touched = every[np.isin(groups, groups[ages - every[0]])]
    notes = [note for each in (deaths, exposures) for note in take(each, sex, touched, years)[1]]
    died, exposed = (take(each, sex, every, years)[0] for each in (deaths, exposures))
    exposed = ungrouped(every, exposures.groups[every - exposures.ages[0]], exposed)
    died = ungrouped(every, groups, grouped(died, deaths.groups[every - deaths.ages[0]], groups), exposed)
    died, exposed, widths = (each[ages - every[0]] for each in (died, exposed, np.bincount(groups)[groups]))
    width = float(np.average(widths, weights=np.nansum(died, axis=1) + 1e-9))
    text = (
        f"The ages were given in groups of about {width:.0f}, and were split into single ages by a penalised composite "
        "link model, keeping each group's total. Standard errors are widened for that. Cohort effects are blurred, and "
        "the deviance, AIC and BIC make the fit look closer than it is."
    )
    return died, exposed, width, [*notes, Note("warning", "groups", text)]


def _common(option: str, of_deaths: Ints, of_exposures: Ints, asked: Span | None) -> tuple[Ints, list[Note]]:
    covers = f"The deaths cover {option} {spans(of_deaths)} and the exposures {spans(of_exposures)}"
    common = np.intersect1d(of_deaths, of_exposures)
    if not len(common):
        raise InputError(f"{covers}: they have none in common.")
    asked = asked or Span()
    chosen = asked.within(common, option, "both the deaths and the exposures cover")
    cut_short = (asked.first is None and of_deaths[0] != of_exposures[0]) or (
        asked.last is None and of_deaths[-1] != of_exposures[-1]
    )
    text = f"{covers}. Only common {option} are used: {spans(chosen)}."
    return chosen, [Note("warning", option, text)] if cut_short else []


def _settle_open_age(deaths: Table, exposures: Table, ages: Ints, asked: Span | None) -> tuple[Ints, list[Note]]:
    last = int(ages[-1])
    if last not in (deaths.open_age, exposures.open_age):
        return ages, []
    if len(ages) > 1 and (asked is None or asked.last is None):
        return ages[:-1], [Note("note", "ages", f"The open age {last}+ is left out. To keep it, name it in ages.")]
    if deaths.ages[-1] != exposures.ages[-1]:
        raise InputError(
            f"Age {last} means {last} and over in one table and a single age in the other. "
            f"End the option ages at {last - 1}."
        )
    return ages, [Note("warning", "ages", f"The open age {last}+ is treated as the single age {last}.")]
