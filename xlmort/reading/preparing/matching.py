"""A table of deaths and one of exposures, matched by their labels and cut to the chosen sex, ages and years.

The exposures may be person-years, or head counts: the population on 1 January or on 31 December. The deaths may be
split into Lexis triangles, one for each of the two years of birth within an age and a calendar year. A table's `lower`
is filled only if it has such triangles.

A statement is one item in the user's options headings, read_as, column or where. It is "aimed" if it names its table,
as `deaths!A:age` does. A table's `reading` lists the statements that took effect as `heeded`, and those that named
nothing as `unused`.
"""

from dataclasses import dataclass, replace

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.messages import InputError, Note, spans, warnings_in
from xlmort.reading.cells.statements import DOUBT, notes_of_reading, options_text
from xlmort.reading.layouts.table import Table
from xlmort.reading.layouts.unlabelled import STRAY, TOO_OLD
from xlmort.reading.preparing import age_reached, checks, head_counts, lexis
from xlmort.reading.preparing.head_counts import DAYS, HeadCountDay
from xlmort.reading.preparing.selection import Selection, Span, choose_sex, is_complete, take, titled_sex
from xlmort.reading.preparing.ungrouping import grouped, ungrouped
from xlmort.reading.publishers import eurostat
from xlmort.tables.limits import Sex

MOST_YEARS = 500
_USUAL_READ_AS = ("!per 1", "!calendar year", "!age last birthday")


@dataclass(frozen=True, eq=False)
class Matched:
    """Deaths and central exposures of one sex, by (age, year), with all the notes on them."""

    ages: Ints
    years: Ints
    deaths: Floats
    exposures: Floats
    sex: Sex | None
    notes: tuple[Note, ...]
    group_width: float  # the mean width of the groups of ages that were split, weighted by their deaths


def match(deaths: Table, exposures: Table, selection: Selection) -> Matched:
    """Return the deaths and the central exposures at the chosen sex, single ages last birthday, and years."""
    _refuse_unused(deaths, exposures, selection)
    _refuse_unlike_pooling(deaths, exposures)
    count_day, notes = _day_of_head_counts(deaths, exposures, selection)
    # With Lexis triangles, and head counts that the option exposure declares, the rates follow each cohort.
    by_cohort = bool(selection.exposure in DAYS and deaths.lower)
    # Beside head counts, a read_as=age reached that names no table is taken to be for the deaths alone.
    if count_day and any(heeded.name == "age reached" and not heeded.is_aimed for heeded in exposures.reading.heeded):
        exposures = replace(exposures, reading=replace(exposures.reading, ages=None))
    notes += checks.unlike_tables(deaths, exposures)
    reading_notes = _reading_notes(deaths, exposures, selection, count_day, notes)
    deaths, exposures, conversion_notes = _by_last_birthday(deaths, exposures, count_day)
    counts = head_counts.on_1_january(exposures, count_day) if count_day else None
    if counts and by_cohort:
        deaths, exposures = lexis.by_cohort(deaths, counts)
    elif counts:
        exposures = head_counts.person_years(counts)

    sex = choose_sex([deaths, exposures], selection.sex)
    ages, age_notes = _common_labels("ages", deaths.ages, exposures.ages, selection.ages)
    # The last head count only closes the year before it, so its own year is dropped. If the option years ends with that
    # year, the year is kept, with no exposure.
    last_only_closes = bool(counts and not by_cohort and (selection.years or Span()).last != exposures.years[-1])
    years, year_notes = _common_labels(
        "years", deaths.years, exposures.years[: -1 if last_only_closes else None], selection.years
    )
    if len(years) > MOST_YEARS:
        raise InputError(f"The data cover {spans(years)}. Choose at most {MOST_YEARS} with the option years.")
    ages, open_notes = _settle_open_age(deaths, exposures, ages, selection.ages)
    died, exposed, width, cell_notes = _single_ages(deaths, exposures, sex, ages, years)
    notes = [
        *_label_notes(deaths, exposures, sex, ages, years, selection),
        *cell_notes,
        *notes,
        *conversion_notes,
        *reading_notes,
    ]
    notes += [*checks.plausibility(ages, died, exposed), *age_notes, *year_notes, *open_notes]
    notes += _sex_notes(deaths, exposures, sex)
    notes += _warn_of_53_weeks(deaths, years)
    if not open_notes:
        notes += checks.unmarked_open_age(ages, exposed)
    if selection.exposure == "initial":
        notes += checks.initial_exposures(ages, years, died, exposed)
        exposed = np.maximum(exposed - died / 2, 0)
    if by_cohort:
        exposed = lexis.central_exposure(died, exposed)
        text = "Rates are Becker-Zeuner's, each under the year in which its cohort reached the age."
        notes.append(Note("note", "exposure", text))
    else:
        notes += _period_notes(deaths, counts, count_day, years)
    notes += [*_flagged_breaks(deaths, years), *_flagged_breaks(exposures, years)]
    notes += checks.empty_cells(ages, years, died, exposed)
    return Matched(ages, years, died, exposed, sex, tuple(notes), width)


def _day_of_head_counts(
    deaths: Table, exposures: Table, selection: Selection
) -> tuple[HeadCountDay | None, list[Note]]:
    """Return the day on which the exposures are head counts, or None if they are not; and any doubt of that.

    The option `exposure` overrules what the table says.
    """
    in_table, doubts = head_counts.detect_head_counts(deaths, exposures)
    # Central is the default, so here the table's own words decide.
    if selection.exposure == "central":
        return in_table, doubts
    if selection.exposure == "initial":
        return None, []
    stated = selection.exposure
    if in_table is None or in_table == stated:
        return stated, []
    text = (
        f"{exposures.source.title}: says that it is for {DAYS[in_table]}, but exposure={stated} is for {DAYS[stated]}."
    )
    return stated, [Note("warning", "exposure", text)]


def _period_notes(deaths: Table, counts: Table | None, count_day: HeadCountDay | None, years: Ints) -> list[Note]:
    """Return notes on how Lexis triangles and head counts were made into each calendar year's figures."""
    notes = []
    if deaths.lower:
        notes.append(Note("note", "exposure", "The two Lexis triangles of each age and year were added together."))
    if counts and count_day:
        text = f"The exposures were given as head counts on {DAYS[count_day]}. Each year's is the mean of its two ends."
        notes += [Note("note", "exposure", text), *head_counts.breaks(counts, years)]
    return notes


def _flagged_breaks(table: Table, years: Ints) -> list[Note]:
    """Return a warning if the publisher flags a break in the series after the first of the years."""
    places = (
        place
        for entries in table.reading.entries.values()
        for place in zip(entries.rows, entries.columns, entries.years, strict=True)
    )
    flagged = eurostat.breaks(table.source, table.reading.frame.header, places) & set(years[1:].tolist())
    if not flagged:
        return []
    text = f"{table.source.title}: its publisher flags a break in the series in {spans(flagged)}."
    return [Note("warning", "break", text)]


def _refuse_unused(deaths: Table, exposures: Table, selection: Selection) -> None:
    """Raise an error if a `column` or a `where` names nothing in either table.

    One that names a table must be found there, and with a `column` for each table, both must be found.
    """
    by_deaths, by_exposures = deaths.reading.unused, exposures.reading.unused
    is_paired = sum("!" not in name for name in selection.column or ()) > 1
    for statement in (*by_deaths, *by_exposures):
        is_unused_by_both = statement in by_deaths and statement in by_exposures
        if statement.is_aimed or is_unused_by_both or (statement.option == "column" and is_paired):
            text = f"{statement} names nothing in the deaths or the exposures."
            if statement.option == "where" and deaths.reading.further_headings:
                text += f" The columns of labels are {', '.join(deaths.reading.further_headings)}."
            raise InputError(text)


def _refuse_unlike_pooling(deaths: Table, exposures: Table) -> None:
    """Raise an error unless both tables pool the same years.

    Three years' deaths over the middle year's exposures would give three times the rates.
    """
    pooled = [table.reading.frame.pooled_years for table in (deaths, exposures)]
    if pooled[0] != pooled[1]:
        held = [f"the totals of {spans(years)}" if years else "for single years" for years in pooled]
        raise InputError(f"The deaths are {held[0]}, and the exposures are {held[1]}. Give both for the same years.")


def _reading_notes(
    deaths: Table, exposures: Table, selection: Selection, count_day: HeadCountDay | None, notes: list[Note]
) -> list[Note]:
    """Return the notes that say how the two tables were read, in sentences and as options.

    What is usual goes unsaid where nothing puts it in doubt, so that the options fit a cell of Excel's.
    """
    by_table = (
        deaths.reading.as_options("deaths"),
        exposures.reading.as_options("population" if count_day else "exposures"),
    )
    if not (selection.read_as or warnings_in([*notes, *deaths.notes, *exposures.notes])):
        for by_option in by_table:
            by_option["read_as"] = [text for text in by_option["read_as"] if not text.endswith(_USUAL_READ_AS)]
    exposure = count_day or selection.exposure
    given = {
        "exposure": None if exposure == "central" else exposure,  # the default is left out
        "sex": selection.sex if deaths.sexes or exposures.sexes else None,
        "decimal": selection.decimal,
    }
    options = options_text(
        *((name, by_table[0][name] + by_table[1][name]) for name in by_table[0]),
        *((name, [value]) for name, value in given.items() if value),
    )
    day = f" They are head counts on {DAYS[count_day]}." if count_day else ""
    sentences = [deaths.describe(with_origin=False), exposures.describe(with_origin=False) + day]
    return notes_of_reading(sentences, options, (*deaths.reading.heeded, *exposures.reading.heeded))


def _by_last_birthday(
    deaths: Table, exposures: Table, count_day: HeadCountDay | None
) -> tuple[Table, Table, list[Note]]:
    """Return both tables by age last birthday, with notes of what was changed.

    On 31 December that is the age reached, so such head counts stay as they are.
    """
    notes, reading = [], exposures.reading
    # On 1 January, a life is a year younger than the age that it reaches in that year.
    if reading.ages == "reached" and count_day != "year_end":
        exposures = (
            age_reached.a_year_younger(exposures) if count_day else age_reached.counts_by_last_birthday(exposures)
        )
        notes.append(Note("note", "ages", "The exposures were moved from the age reached to the age last birthday."))
    if deaths.reading.ages == "reached":
        deaths = age_reached.counts_by_last_birthday(deaths)
        text = (
            "The deaths are by age reached in the year. Each age last birthday takes half of those at the two "
            "ages that it spans, which smooths them a little."
        )
        notes.append(Note("note", "ages", text))
    if not count_day and [deaths.reading.ages, reading.ages] in (["reached", None], [None, "reached"]):
        text = (
            "Of the deaths and the exposures, only one table says that it is by age reached in the year. The other is "
            'read by age last birthday. If both are by age reached, add the option "read_as=age reached".'
        )
        notes.append(Note("warning", DOUBT, text))
    return deaths, exposures, notes


def _label_notes(
    deaths: Table, exposures: Table, sex: Sex | None, ages: Ints, years: Ints, selection: Selection
) -> list[Note]:
    """Return the tables' own notes.

    Numbers without labels stop nothing if the cells that were asked for are all there.
    """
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


def _warn_of_53_weeks(deaths: Table, years: Ints) -> list[Note]:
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
    """Return a note if a table names no sex and is taken for the chosen one.

    Raise an error if the two name different sexes.
    """
    unlabelled = [table for table in (deaths, exposures) if not table.sexes]
    table_sexes = [titled_sex(table) or (sex if table.sexes else None) for table in (deaths, exposures)]
    if None not in table_sexes and table_sexes[0] != table_sexes[1]:
        of_deaths, of_exposures = ("both sexes" if named == "total" else f"{named}s" for named in table_sexes)
        raise InputError(
            f"The deaths are for {of_deaths}, and the exposures for {of_exposures}. Give both for the same sex."
        )
    if sex == "total" and (titled := [named for named in table_sexes if named in ("female", "male")]):
        return [Note("warning", "sex", f"sex=total is asked for, but a title says that the data are for {titled[0]}s.")]
    if not sex or not unlabelled:
        return []
    names = " and ".join(table.source.name for table in unlabelled)
    text = f"The {names} name no sex, and were taken as they are for sex={sex}."
    return [Note("warning" if len(unlabelled) == 1 and sex != "total" else "note", "sex", text)]


def _single_ages(
    deaths: Table, exposures: Table, sex: Sex | None, ages: Ints, years: Ints
) -> tuple[Floats, Floats, float, list[Note]]:
    """Return the chosen deaths and exposures at single ages, the mean width of any split groups, and the notes."""
    if _has_single_ages(deaths, ages) and _has_single_ages(exposures, ages):
        died, death_notes = take(deaths, sex, ages, years)
        exposed, exposure_notes = take(exposures, sex, ages, years)
        return died, exposed, 1.0, [*death_notes, *exposure_notes]
    return _split_groups(deaths, exposures, sex, ages, years)


def _has_single_ages(table: Table, ages: Ints) -> bool:
    """Return whether none of the ages is in a group, not even as the first age of one that runs on beyond them."""
    # `table.groups` has the first age of each age's group.
    start_their_groups = (table.groups[ages - table.ages[0]] == ages).all()
    last_runs_on = (table.groups[table.ages == ages[-1] + 1] <= ages[-1]).any()
    return bool(start_their_groups and not last_runs_on)


def _edges_of_groups(table: Table) -> Ints:
    """Return the first age of each age's group, and then the age at which the last closed group ends."""
    return np.append(table.groups, table.ages[-1] + (table.open_age is None))


def _split_groups(
    deaths: Table, exposures: Table, sex: Sex | None, ages: Ints, years: Ints
) -> tuple[Floats, Floats, float, list[Note]]:
    """Return the chosen deaths and exposures with their groups of ages split, the groups' mean width, and notes."""
    # All the ages are split, and not only the chosen ones, so that the choice of ages changes no number. The groups are
    # those whose edges the two tables share.
    starts = np.intersect1d(deaths.groups, exposures.groups)
    ends = np.intersect1d(_edges_of_groups(deaths), _edges_of_groups(exposures))
    if not len(starts) or ages[0] < starts[0] or ages[-1] >= ends[-1]:
        advice = f" Choose ages within {starts[0]}-{ends[-1] - 1}." if len(ends) > 1 and len(starts) else ""
        raise InputError(f"The deaths' and the exposures' groups of ages do not match at the chosen ages.{advice}")
    all_ages = np.arange(starts[0], ends[-1])
    groups = starts[np.searchsorted(starts, all_ages, "right") - 1]
    in_chosen_groups = all_ages[np.isin(groups, groups[ages - all_ages[0]])]
    # `take` gives the values by (age, year), and notes of faulty cells. Only the faults in the chosen groups matter.
    notes = [note for table in (deaths, exposures) for note in take(table, sex, in_chosen_groups, years)[1]]
    died, exposed = (take(table, sex, all_ages, years)[0] for table in (deaths, exposures))
    # Split the exposures first. Then add the deaths up into the shared groups, and split them with those exposures.
    exposed = ungrouped(all_ages, exposures.groups[all_ages - exposures.ages[0]], exposed)
    died = ungrouped(all_ages, groups, grouped(died, deaths.groups[all_ages - deaths.ages[0]], groups), exposed)
    died, exposed, widths = (by_age[ages - all_ages[0]] for by_age in (died, exposed, np.bincount(groups)[groups]))
    # The 1e-9 keeps the weights from adding up to zero where nobody died.
    width = float(np.average(widths, weights=np.nansum(died, axis=1) + 1e-9))
    text = (
        f"The ages were given in groups of about {width:.0f}, and were split into single ages by a penalised composite "
        "link model, keeping each group's total. Standard errors are widened for that. Cohort effects are blurred, and "
        "the deviance, AIC and BIC make the fit look closer than it is."
    )
    return died, exposed, width, [*notes, Note("warning", "groups", text)]


def _common_labels(option: str, of_deaths: Ints, of_exposures: Ints, asked: Span | None) -> tuple[Ints, list[Note]]:
    """Return the chosen ages or years, as `option` says, with a warning if the two tables differ in them."""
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
    """Return the ages without an open last age such as 110+, and a note of what was done with that age.

    The open age is kept if the option ages ends with it, or if it is the only age.
    """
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
