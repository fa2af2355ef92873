"""Running `nox` tests the package on the oldest and on the newest dependencies."""

import nox

nox.options.default_venv_backend = "venv"


@nox.session(python="3.11")
def oldest(session: nox.Session) -> None:
    """Run the tests with each required package at the lowest version that it may have."""
    required = nox.project.load_toml("pyproject.toml")["project"]["dependencies"]
    session.install(".[test]", *(each.replace(">=", "==") for each in required))
    session.run("python", "-m", "pytest", "-n", "2", *session.posargs)


@nox.session
def newest(session: nox.Session) -> None:
    """Run the tests with the newest packages that this Python can have."""
    session.install("--upgrade", ".[test]")
    session.run("python", "-m", "pytest", "-n", "2", *session.posargs)
