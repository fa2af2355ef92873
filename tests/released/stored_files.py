"""These functions write and read the folder that holds a release's results and pickles."""

import json
import pickle


def write_results(folder, results):
    """Write each kind of result to a JSON file of its own, with one named result on each line."""
    for kind, by_name in results.items():
        lines = (f"{json.dumps(name)}: {json.dumps(result)}" for name, result in by_name.items())
        (folder / f"{kind}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


def read_results(folder):
    return {path.stem: json.loads(path.read_text()) for path in folder.glob("*.json")}


def write_pickles(folder, objects):
    for name, value in objects.items():
        _pickle_path(folder, name).write_bytes(pickle.dumps(value))


def read_pickle(folder, name):
    """Return the object as it was stored, and again after today's code has pickled it."""
    value = pickle.loads(_pickle_path(folder, name).read_bytes())
    return value, pickle.loads(pickle.dumps(value))


def _pickle_path(folder, name):
    return folder / f"{name.replace(' ', '_')}.pickle"
