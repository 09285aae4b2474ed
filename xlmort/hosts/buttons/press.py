"""Running the action of any button, and showing its message or its error."""

from collections.abc import Callable
from functools import partial

from xlmort.hosts.buttons import exports, formulas, model
from xlmort.hosts.buttons.catalogue import BUTTONS
from xlmort.hosts.buttons.import_curve import import_curve
from xlmort.hosts.buttons.import_list import import_list
from xlmort.hosts.live.cells import cause_of
from xlmort.hosts.live.host import Host
from xlmort.messages import InputError
from xlmort.progress import Interrupted, listening

OUTDATED = "The add-in was built by another version of xlmort. Close this program, and run xlmort addin install."

# Each takes the host, and a menu's choice. It gives a message for the user, or empty text.
ACTIONS: dict[str, Callable[..., str]] = {
    action.__name__: action
    for action in (
        model.new_model,
        model.import_data,
        model.check_data,
        model.refresh,
        model.experience_study,
        model.analysis_of_change,
        model.help,
        exports.export_basis,
        exports.import_table,
        exports.export_table,
        import_curve,
        import_list,
        formulas.insert_function,
        formulas.size_formula,
        formulas.explain_error,
        formulas.review_formulas,
        formulas.repair_links,
    )
} | {
    "intervals": partial(model.analyse, analysis="intervals"),
    "compare_models": partial(model.analyse, analysis="comparison"),
    "back_test": partial(model.analyse, analysis="back_test"),
    "more_analyses": model.analyse,
}


def press(host: Host, tag: str, is_current: bool) -> None:
    """Run a button's action. `is_current` says whether the add-in was built from the code that is running."""
    name, _, choice = tag.partition(".")
    try:
        button = BUTTONS.get(name)
        if not is_current or button is None or choice not in (button.choices or [""]):
            raise InputError(OUTDATED)
        host.progress(button.label)
        with listening(partial(_show_progress, host)):
            message, is_error = ACTIONS[name](host, *filter(None, [choice])), False
    except Interrupted:
        message, is_error = "Stopped. Nothing was changed.", False
    except Exception as error:
        message, is_error = cause_of(error), True
    finally:
        host.progress("")
    if message:
        host.tell(message, is_error)


def _show_progress(host: Host, text: str) -> None:
    """Show how far a long run has got, or stop it if the user has pressed Esc."""
    if host.is_stopped():
        raise Interrupted
    host.progress(f"{text}. Hold Esc to stop.")
