"""The report: every table and figure as files, and one page that holds them all."""

from importlib.resources import files
from pathlib import Path
from typing import Final

import jinja2
import pandas as pd

from cecsp.analysis import tables
from cecsp.analysis.best_known import contradictions, read_best_known, unmatched, with_published
from cecsp.analysis.claims import false_claims, without_false_claims
from cecsp.analysis.loading import Location, find_runs, read_runs
from cecsp.analysis.pairs import pairs
from cecsp.analysis.printed_table import printed
from cecsp.analysis.report import sections
from cecsp.analysis.report.answer import answers
from cecsp.analysis.report.caveats import Records, caveats
from cecsp.analysis.seeds import pooled
from cecsp.analysis.tidying import one_line
from cecsp.analysis.values import with_integrals
from cecsp.model.errors import InstanceError

PAGE: Final = "report.html"


def write_report(*runs: Location, out: Location, best_known: Location | None = None) -> list[str]:
    """Write ``report.html``, ``tables/`` and ``figures/`` into `out`, and return the warnings.

    `best_known` is a table of other people's values, with the columns `instance` and `best`.
    """
    found, target = find_runs(runs), Path(out)
    if target.exists() and not target.is_dir():
        raise InstanceError(f"{target} is a file; give a folder to write the report into")
    stored = read_runs(found)
    records = {name: run.record for name, run in found.items()}
    # What went wrong is listed by run, seed included. The numbers are those of the pools.
    sound = without_false_claims(stored)
    alarms, doubts, contradicted = tables.alarms(stored), [], pd.DataFrame()
    if best_known is not None:
        published = read_best_known(best_known)
        sound = with_published(sound, published)
        doubts = unmatched(sound, published)
        contradicted = contradictions(sound)
    if len(contradicted):
        instance, run, finding = contradicted[["instance", "run", "finding"]].iloc[0]
        alarms.insert(
            0,
            f"{len(contradicted)} of the solves contradict a published value. "
            f"The first is of {run!r} on {instance!r}: {finding}.",
        )
    results = with_integrals(pooled(sound))
    doubts += [sentence for run in found.values() for sentence in run.doubts()]
    doubts += caveats(results, records, sections.shared_instances(results))
    paired = pairs(results)
    page = _template().render(
        runs=stored["run"].nunique(),
        solves=len(results),
        summary_columns=list(tables.summarise(results)),
        contradictions=printed(contradicted),
        false_claims=printed(false_claims(stored)),
        disagreements=printed(tables.disagreements(sound)),
        broken_bounds=printed(tables.broken_bounds(sound)),
        errors=printed(tables.errors(stored)),
        answers=answers(results, paired),
        caveats=doubts,
        tables=sections.write_tables(results, target / "tables"),
        extras=sections.write_extras(sections.extra_tables(results, paired), target / "tables"),
        figures=sections.write_figures(results, target / "figures"),
        provenance=_provenance(stored, records),
    )
    (target / PAGE).write_text(page, encoding="utf-8", errors="replace")
    return alarms + doubts


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    source = files("cecsp.analysis.report").joinpath("report.html.jinja")
    return environment.from_string(source.read_text(encoding="utf-8"))


def _provenance(results: pd.DataFrame, records: Records) -> dict[str, dict[str, str]]:
    """Return the record of each run that has one, flattened and without its list of instances."""
    shown = {}
    for run, name in results[["run", "folder"]].drop_duplicates().to_numpy():
        if record := {key: value for key, value in records[name].items() if key != "instances"}:
            flat = pd.json_normalize(record).iloc[0].items()
            shown[run] = {one_line(str(key)): one_line(str(value)) for key, value in flat}
    return shown
