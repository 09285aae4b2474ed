"""Each public function and method names its arguments in its docstring, and has an example that runs."""

import doctest
import inspect

import pytest

import xlmort


def public_members():
    for name in xlmort.__all__:
        member = getattr(xlmort, name)
        if inspect.isfunction(member):
            yield name, member
        elif inspect.isclass(member) and not issubclass(member, Exception):
            for method, value in inspect.getmembers(member):
                if not method.startswith("_"):
                    yield f"{name}.{method}", getattr(value, "fget", value)


MEMBERS = dict(public_members())


@pytest.mark.parametrize("name", MEMBERS)
def test_a_docstring_has_the_arguments_and_a_true_example(name):
    docstring = inspect.getdoc(MEMBERS[name])
    arguments = [argument for argument in inspect.signature(MEMBERS[name]).parameters if argument != "self"]
    assert [argument for argument in arguments if f"{argument}: " not in docstring] == []
    example = doctest.DocTestParser().get_doctest(docstring, {"xlmort": xlmort}, name, None, 0)
    failed, attempted = doctest.DocTestRunner(verbose=False).run(example)
    assert (failed, attempted > 0) == (0, True)
