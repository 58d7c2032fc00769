"""Look for a command that runs a model, by trying the likely ones as ``--check`` would.

An attempt runs the script with an engine that takes no step, so it finds what stops a run without
the cost of one. It prints nothing, and writes no file of the user's.
"""

import argparse
import contextlib
import itertools
import os
import sys
import time
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from ..archives import environment, neurokit
from ..errors import GenconnError, holding_warnings
from ..model import Model
from ..sli import import_model
from ..sli.controls import Controls
from ..sli.running import NeedsNodes, RunRequest, run_as_requested, run_script
from . import scripts
from .archives import Archive
from .command_lines import Preparation, Suggestion
from .results import say

_SECONDS_AN_ATTEMPT, _SECONDS_IN_ALL = 60.0, 180.0
_MOST_SCRIPTS, _MOST_BUTTONS = 8, 3
_SECONDS_TO_SIMULATE = 0.1  # where nothing of the script steps the model
_NODES_TO_TRY = 2
_STEPS_OF_A_SET_UP = 10


class ScriptWaits(GenconnError):
    """A script has come to its end without a step, as one does that waits for a button."""

    def __init__(self, controls: Controls) -> None:
        super().__init__(
            "the script takes no step of its own; give --time, or --then with a command"
        )
        self.controls = controls


class _Outcome(NamedTuple):
    error: str = ""
    waits: Controls | None = None
    survived: str = ""  # the first error after which GENESIS, and so genconn, goes on
    is_unfinished: bool = False  # it was out of time before its first step


class Attempts:
    """Tries additions to the user's command, for about three minutes at most."""

    def __init__(self, given: argparse.Namespace, archive: Archive | None = None) -> None:
        self._given, self._archive = given, archive
        self._deadline = 0.0
        self._time_unit = 1.0
        self.failures: dict[str | None, str] = {}  # why each script could not run

    def first_that_runs(self, paths: list[Path]) -> Suggestion | None:
        """Return a command for the first of some scripts of the archive that can run."""
        ways = (way for path in paths[:_MOST_SCRIPTS] for way in self._ways_to_run(path))
        if not self._given.needs_steps:  # an example for genconn info should not be slow
            return next(ways, None)
        return next(filter(None, map(self._running, ways)), None)

    def remedy_for(self, path: Path) -> Suggestion | None:
        """Return a command for a script that has failed, if the user's command lacked something."""
        ways = (
            way
            for way in self._ways_to_run(path)
            if way.environment or way.nodes or way.preparation
        )
        return next(filter(None, map(self._running, ways)), None)

    def to_start(self, controls: Controls, script: str | None) -> Suggestion | None:
        """Return a command for a script that waits."""
        return self._starting(Suggestion(script), controls)

    def _ways_to_run(self, path: Path) -> Iterator[Suggestion]:
        """Name a script, with the environment variables that it reads, and what else it needs."""
        archive = self._archive
        assert archive is not None
        candidate = next((each for each in archive.candidates if each.path == path), None)
        names = candidate.environment if candidate else []
        settings = environment.examples(archive.contents, archive.readmes, path, names)
        remarks = (f"The value of {name} is {each.origin}." for name, each in settings.items())
        values = {name: each.value for name, each in settings.items()}
        way = Suggestion(archive.contents.shown(path), environment=values, remark=" ".join(remarks))
        if candidate and candidate.arguments and not self._given.script_arguments:
            way = replace(way, arguments=candidate.arguments)
            way = way.remarking("The script's arguments are those of the README.")
        for script in archive.scripts.preparations[:1] if not self._given.cwd else ():
            if preparation := self._prepared_by(script):
                remark = f"The first command lets {script.name} write files that the model needs."
                yield replace(way, preparation=preparation).remarking(remark)
        yield way
        if candidate and candidate.is_parallel and not self._given.nodes:
            remark = (
                "The script leaves the number of nodes to its user; the results may depend on it."
            )
            yield replace(way, nodes=_NODES_TO_TRY).remarking(remark)

    def _prepared_by(self, script: Path) -> Preparation | None:
        """Run a script that takes no step, with its files going to a temporary folder."""
        archive = self._archive
        assert archive is not None
        names = (f"{script.stem}_files{number or ''}" for number in itertools.count())
        name = next(
            n for n in names if not any((f / n).exists() for f in (Path(), archive.contents.top))
        )
        folder = archive.scratch / "prepared"
        if not folder.exists():
            given = archive.options_for(self._given, script)
            options = _options(given)
            options.update(variables={}, arguments=())  # those are meant for the main script
            try:
                with holding_warnings(), contextlib.redirect_stdout(None):
                    run_script(given.script, given.include, outputs=folder, **options)
            except GenconnError:
                return None
        return Preparation(archive.contents.shown(script), name, folder)

    def _running(self, suggestion: Suggestion) -> Suggestion | None:
        outcome = self._try(suggestion)
        if outcome.waits and not self._given.needs_steps:
            return suggestion
        if outcome.waits:
            return self._starting(suggestion, outcome.waits)
        return self._accepted(suggestion, outcome)

    def _starting(self, base: Suggestion, controls: Controls) -> Suggestion | None:
        found = (self._accepted(way, self._try(way)) for way in self._ways_to_start(base, controls))
        return next(filter(None, found), None)

    def _ways_to_start(self, base: Suggestion, controls: Controls) -> Iterator[Suggestion]:
        if self._archive and Path(name := base.main_script or "").name == neurokit.PREFERENCES:
            for text in neurokit.experiments(self._archive.contents, self._archive.find(name)):
                yield replace(base, then=text).remarking(neurokit.REMARK)
            return
        reset = [] if controls.is_reset else ["reset"]
        for name in self._archive.readmes.typed_includes()[:1] if self._archive else ():
            yield replace(
                base, then=f"include {name}", remark="The README says to type that include."
            )
        stepping = [control for control in controls.choices if control.steps]
        stepping.sort(key=lambda control: "run" not in control.path.rpartition("/")[2].lower())
        for control in stepping[:_MOST_BUTTONS]:
            yield replace(base, then="; ".join([*(() if control.resets else reset), control.text]))
        yield replace(base, then="".join(reset), time=_SECONDS_TO_SIMULATE / self._time_unit)

    def _accepted(self, suggestion: Suggestion, outcome: _Outcome) -> Suggestion | None:
        if suggestion.nodes and "(nodes=) cannot be" in outcome.error:
            # The script sets its own number of nodes. Keep the error of the attempt without
            # --nodes, which is the real cause.
            return None
        if outcome.error or outcome.waits:
            if outcome.error or suggestion.main_script not in self.failures:
                self.failures[suggestion.main_script] = outcome.error or "it takes no step"
            return None
        if outcome.is_unfinished:
            # With a time it also runs if the script turns out to wait for a button.
            time_limit = suggestion.time or (None if suggestion.then else _SECONDS_TO_SIMULATE)
            return replace(suggestion, time=time_limit).remarking(
                "The model takes long to set up, so this command was not tried to its first step."
            )
        if outcome.survived:
            return suggestion.remarking(
                "The script has errors that GENESIS would also report and ignore, so check that "
                f"nothing is missing from the model. The first is at {outcome.survived}"
            )
        return suggestion

    def _try(self, suggestion: Suggestion) -> _Outcome:
        given, began = suggestion.applied_to(self._given), time.monotonic()
        if not self._deadline:
            self._deadline = began + _SECONDS_IN_ALL
            sys.stdout.flush()
            say("looking for a command that runs, which can take a few minutes for a large model")
        if began > self._deadline:
            return _Outcome("there was no time left to try it")
        if self._archive is not None:
            given = self._archive.options_for(given, self._archive.find(given.main_script))
        models: list[Model] = []
        try:
            with holding_warnings(), _environment(suggestion.environment):
                return _checked(given, models)
        except GenconnError as error:
            if time.monotonic() - began > _SECONDS_AN_ATTEMPT and "Limits.seconds" in str(error):
                return _Outcome(is_unfinished=not models)
            return _Outcome(str(error))
        finally:
            self._time_unit = models[0].units.time if models else self._time_unit


def _options(given: argparse.Namespace) -> dict[str, Any]:
    options = scripts.options(given)
    return options | {"limits": replace(options["limits"], seconds=_SECONDS_AN_ATTEMPT)}


def _checked(given: argparse.Namespace, models: list[Model]) -> _Outcome:
    """Run a script without an engine. Its model is added to ``models`` as soon as there is one."""
    options, time_unit = _options(given), getattr(given, "time_unit", None)
    try:
        with scripts.checking_engine(given) as engine:
            request = RunRequest(
                engine, given.time, given.then, is_check=True, on_model=models.append
            )
            result = run_as_requested(given.script, given.include, request, **options)
    except NeedsNodes:
        options.update(then=given.then, until=given.time, time_unit=time_unit)
        model = import_model(given.script, given.include, nodes=given.nodes, **options)
        models.append(model)
        return _Outcome() if model.protocol.steps or given.time else _Outcome(waits=Controls())
    # Some scripts take a step or two only to set their solver up, and then wait for a button.
    has_button = any(choice.steps for choice in result.controls.choices)
    may_go_on = has_button and not result.ended_at
    if result.steps <= (_STEPS_OF_A_SET_UP if may_go_on else 0):
        return _Outcome(waits=result.controls)
    has_cells = result.model is not None and bool(result.model.cell_types or result.spikes.paths)
    return (
        _Outcome(survived=result.notes.get("first_error", ""))
        if has_cells
        else _Outcome("it simulates no cell")
    )


@contextlib.contextmanager
def _environment(settings: Mapping[str, str]) -> Iterator[None]:
    """Set some environment variables that are not set, for the time of an attempt."""
    os.environ.update(settings)
    try:
        yield
    finally:
        for name in settings:
            del os.environ[name]
