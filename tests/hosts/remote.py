"""Objects that live in another Python, worked from this one. That Python runs this file, and serves over its pipes."""

import operator
import pickle
import subprocess
import sys
from contextlib import contextmanager
from importlib import import_module

VERBS = {
    "import": import_module,
    "__getattr__": getattr,
    "__setattr__": setattr,
    "__call__": lambda target, *arguments: target(*arguments),
    "__getitem__": operator.getitem,
    "__eq__": operator.eq,
    "elements": tuple,
}


class RemoteError(Exception):
    pass


class Remote:
    def __init__(self, ask, number):
        vars(self).update(_ask=ask, _number=number)

    def __iter__(self):
        return iter(self._ask("elements", self))


for _verb in (verb for verb in VERBS if verb.startswith("__")):
    setattr(Remote, _verb, lambda *arguments, verb=_verb: arguments[0]._ask(verb, *arguments))


def send(message, stream, number_of):
    class Sender(pickle.Pickler):
        def persistent_id(self, value):
            return None if type(value) in (type(None), bool, int, float, str, tuple, list) else number_of(value)

    Sender(stream, 4).dump(message)
    stream.flush()


def receive(stream, object_of):
    class Receiver(pickle.Unpickler):
        persistent_load = staticmethod(object_of)

    return Receiver(stream).load()


@contextmanager
def remote_module(python, name):
    with subprocess.Popen([python, "-I", __file__], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:

        def ask(*request):
            send(request, process.stdin, lambda remote: remote._number)
            error, value = receive(process.stdout, lambda number: Remote(ask, number))
            if error:
                raise RemoteError(error)
            return value

        try:
            yield ask("import", name)
        finally:
            process.kill()


if __name__ == "__main__":
    kept = []
    while sys.stdin.buffer.peek():
        verb, *arguments = receive(sys.stdin.buffer, kept.__getitem__)
        try:
            answer = ("", VERBS[verb](*arguments))
        except Exception as error:
            answer = (f"{type(error).__name__}: {error}", None)
        send(answer, sys.stdout.buffer, lambda value: kept.append(value) or len(kept) - 1)
