"""Small instances, and workers whose solver does what an instance's name says."""

import json
import os
import time
import warnings

import cecsp
import cecsp.search
from cecsp.harness import process, worker


def instance(name, energy=2):
    return cecsp.Instance(2, [cecsp.Task("a", 0, 3, energy, 1, 2)], name)


def write(folder, *names):
    folder.mkdir(exist_ok=True)
    for number, name in enumerate(names):
        (folder / f"{number}.json").write_text(json.dumps(instance(name).to_dict()))
    return folder


def use_scripted_workers(monkeypatch):
    monkeypatch.setattr(process, "ENTRY_POINT", "from tests.harness.support import serve; serve()")


def serve():
    cecsp.search.warm_up = lambda: None
    cecsp.search.solve = scripted_solve
    worker.serve()


def scripted_solve(instance, **settings):
    match instance.name.split()[0]:
        case "crash":
            os._exit(7)
        case "hang":
            time.sleep(60)
        case "leak":
            ballast = b"x" * 400_000_000
            time.sleep(len(ballast))
        case "raise":
            raise ZeroDivisionError("oops")
        case "print":
            os.write(1, b"chatter from a library")
        case "warn":
            warnings.warn(f"small licence, says {os.getpid()}", stacklevel=1)
    return cecsp.Result(instance.name, cecsp.Status.UNKNOWN, time.monotonic())
