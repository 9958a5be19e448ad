"""What ``floquetscan diagnose`` prints and writes, as each result comes."""

from pathlib import Path

from attrs import define, field

from floquetscan.cli import common
from floquetscan.errors import InputError
from floquetscan.io.listings import write_elements
from floquetscan.report import page, terminal
from floquetscan.report.changes import Snapshot
from floquetscan.report.decisions import unit_names
from floquetscan.report.line import Line
from floquetscan.values.result import Result
from floquetscan.values.setup import Setup


@define(kw_only=True)
class Outputs:
    """Those that the flags ask for."""

    scans: list[str]
    as_json: bool
    report: Path | None
    reports: Path | None
    table: Path | None
    elements: Path | None
    history: bool
    setup: Setup | None = None
    """Once it has been read, and the files have been found writable."""
    _line: Line = field(factory=Line, init=False)
    _sections: list[tuple[str, Snapshot]] = field(factory=list, init=False)
    _names: dict[str, str] = field(factory=dict, init=False)

    def __attrs_post_init__(self) -> None:
        self._names = dict(zip(self.scans, unit_names(self.scans), strict=True))
        if self.elements is not None and len(self.scans) > 1:
            raise InputError("--elements takes one scan")
        files = {"--elements": self.elements, "--report": self.report, "--table": self.table}
        taken: dict[Path, str] = {}
        each = [(f"the report of {scan}", self._report_of(scan)) for scan in self._names]
        for flag, path in (*files.items(), *each):
            if path is not None and taken.setdefault(path.resolve(), flag) != flag:
                raise InputError(f"{taken[path.resolve()]} and {flag} need a file each")

    def _report_of(self, scan: str) -> Path | None:
        return self.reports and self.reports / f"{self._names[scan].replace('/', '-')}.html"

    @property
    def paths(self) -> list[Path]:
        """Every file that may be written."""
        each = (self.report, self.table, self.elements, *map(self._report_of, self.scans))
        return [path for path in each if path is not None]

    def add(self, result: Result, scan: str) -> None:
        """Print one result, write its own files, and keep what the shared ones need."""
        name = self._names[scan]
        unit = self._line.add(result, name)
        if self.as_json:
            print(result.to_json(), flush=True)
        elif result.acceptance is not None and len(self.scans) > 1:
            common.console().print(terminal.unit_line(unit), soft_wrap=True)
        elif result.verdict != "error":
            common.console().print(terminal.summary(result))
        if self.report is not None and not self._has_a_yield:
            self._sections.append(page.section_of(result, name))
        if (path := self._report_of(scan)) is not None and result.verdict != "error":
            page.write_sections([page.section_of(result, name)], path)
        if self.elements is not None and result.elements is not None:
            write_elements(result, self.elements)
            common.say("wrote", self.elements, "green")

    def add_failure(self, result: Result) -> None:
        """Let the page say that a result could not be shown."""
        if self.report is not None and not self._has_a_yield:
            self._sections.append(page.section_of(result))

    @property
    def _has_a_yield(self) -> bool:
        """Whether the scans are of different units. Otherwise they are one array's history."""
        is_judged = self.setup is not None and (self.setup.limits or self.setup.design)
        return (
            bool(is_judged or self.table or self.reports)
            and len(self.scans) > 1
            and not self.history
        )

    def finish(self) -> None:
        """Write what covers every scan."""
        line = self._line
        is_empty = line.counts.keys() <= {"error"}
        if self._has_a_yield and not (self.as_json or is_empty):
            common.console().print(terminal.yield_lines(line), soft_wrap=True)
        if self.table is not None and self.setup is not None:
            line.write_table(self.table)
            common.say("wrote", self.table, "green")
        if self.report is not None and not is_empty:
            if self._has_a_yield:
                line.write_page(self.report)
            else:
                page.write_sections(self._sections, self.report)
            common.say("wrote", self.report, "green")
        if self.reports is not None and not is_empty:
            common.say("wrote", f"a page for each unit in {self.reports}", "green")
