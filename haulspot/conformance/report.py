"""A run in words: for the terminal, as JUnit XML, and as a transcript."""

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from textwrap import wrap
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from domain.times import iso
from formats.wording import plural, printable, shorten
from haulspot.conformance.judge.findings import Result
from haulspot.conformance.judge.judge import Judgement
from haulspot.conformance.judge.rules import RULES, address_of
from haulspot.conformance.judge.transcript import Entry
from haulspot.conformance.kit import Run
from haulspot.conformance.scenarios.catalogue import Scenario
from haulspot.table import table

_MESSAGE_CHARACTERS = 900
_OUTCOMES = ("passed", "failed", "not exercised")
_NOT_IN_LOG = "A log cannot show it."
_LOG_LIMITS = (
    "A log holds only the messages that changed something or were refused. It has no connections, "
    "positions, repeats or retries, and does not say when an order arrived. So it cannot show"
)


def listing(scenarios: Sequence[Scenario]) -> list[str]:
    played = [("Scenario", "What happens"), *((each.name, each.text) for each in scenarios)]
    rules = [("Rule", "What it asks"), *((each.name, each.text) for each in RULES.values())]
    return [*table(played), "", *table(rules)]


def terminal_lines(run: Run, *, verbose: bool) -> Iterator[str]:
    judgement = run.judgement
    rows = [("Rule", "Outcome", "Seen", "Page")]
    for result in judgement.results:
        outcome = result.outcome.upper() if result.outcome == "failed" else result.outcome
        page = result.rule.sources(judgement.editions)[0].replace("specification/", "")
        rows.append((result.rule.name, outcome, _seen(result, judgement), page))
    yield from table(rows)
    for outcome in ("passed",) * verbose + ("not exercised", "failed"):
        for result in judgement.results:
            if result.outcome == outcome and result.evidence.count:
                yield from ("", f"{result.rule.name}: {outcome}")
                yield from (f"  {line}" for line in _account(result, judgement))
    if unplayed := [each for each in run.played if each.status != "played"]:
        yield from ("", *table([("Scenario", "Outcome", "Why"), *unplayed]))
    refusals = Counter(e.body["Detail"] for e in run.entries if _is_refusal(e))
    if refusals:
        yield from ("", f"Haulspot refused {plural(refusals.total(), 'message')}:")
        yield from (f"  {n:,} with: {printable(why)}" for why, n in refusals.most_common(10))
    if judgement.from_log:
        unseen = [each.rule.name for each in judgement.results if each.rule.in_log == "no"]
        yield from ("", *wrap(f"{_LOG_LIMITS}: {', '.join(unseen)}.", 100, break_on_hyphens=False))
    counts = ", ".join(f"{judgement.count(outcome)} {outcome}" for outcome in _OUTCOMES)
    yield from ("", f"Rules: {counts}, on {plural(judgement.messages, 'message')} from the AHS.")
    if run.played:
        statuses = [each.status for each in run.played]
        counts = ", ".join(f"{statuses.count(s)} {s}" for s in ("played", "skipped", "incomplete"))
        yield f"Scenarios: {counts}."


def _is_refusal(entry: Entry) -> bool:
    return (entry.source, entry.kind) == ("Haulspot", "MessageRejectedV1")


def _why_unseen(result: Result, judgement: Judgement) -> str:
    if judgement.from_log and result.rule.in_log == "no":
        return _NOT_IN_LOG
    if judgement.editions and result.rule.edition not in (None, *judgement.editions):
        return f"It is for Spot V{result.rule.edition}."
    if result.rule.name == "true-size" and judgement.editions:
        return "It needs --size."
    return "No message put it to the test."


def _seen(result: Result, judgement: Judgement) -> str:
    evidence = result.evidence
    if not evidence.count:
        return _why_unseen(result, judgement)
    count = f"{evidence.count:,}" + " in doubt" * (evidence is result.doubts)
    return f"{count}, as at {evidence.first[0].messages[-1].label}"


def _account(result: Result, judgement: Judgement) -> Iterator[str]:
    """The rule, its pages, and the messages that decided it."""
    yield result.rule.text
    yield from (f"See {address_of(source)}" for source in result.rule.sources(judgement.editions))
    for finding in result.evidence.first:
        yield f"- {printable(finding.text) or 'It was kept here.'}"
        yield from (f"    {_quoted(entry, judgement)}" for entry in finding.messages)
    if (more := result.evidence.count - len(result.evidence.first)) > 0:
        yield f"- And {more:,} more."


def _quoted(entry: Entry, judgement: Judgement) -> str:
    text = " ".join(entry.text.split())
    who = entry.source + " (lost)" * entry.lost
    when = iso(round(entry.time * 1000)) if judgement.from_log else f"{entry.time:.1f} s"
    return f"{entry.label}, {when}, {who}: {printable(shorten(text, _MESSAGE_CHARACTERS))}"


def junit(run: Run) -> bytes:
    """A test case for each rule and each scenario. What was not exercised is skipped."""
    root = Element("testsuites", name="haulspot conform")
    rules = SubElement(root, "testsuite", name="rules")
    for result in run.judgement.results:
        case = SubElement(rules, "testcase", classname="conform.rules", name=result.rule.name)
        account = "\n".join(_account(result, run.judgement))
        first = printable(result.evidence.first[0].text) if result.evidence.count else ""
        if result.outcome == "failed":
            SubElement(case, "failure", message=first).text = account
            continue
        if result.outcome == "not exercised":
            why = first or _why_unseen(result, run.judgement)
            SubElement(case, "skipped", message=f"Not exercised. {why}")
        SubElement(case, "system-out").text = account
    if run.played:
        scenarios = SubElement(root, "testsuite", name="scenarios")
        for name, status, why in run.played:
            case = SubElement(scenarios, "testcase", classname="conform.scenarios", name=name)
            if status != "played":
                tag = "skipped" if status == "skipped" else "error"
                SubElement(case, tag, message=printable(why))
    tags = {"tests": "testcase", "failures": "failure", "errors": "error", "skipped": "skipped"}
    for group in (root, *root):
        group.attrib |= {key: str(len(list(group.iter(tag)))) for key, tag in tags.items()}
    indent(root)
    document: bytes = tostring(root, encoding="utf-8", xml_declaration=True)
    return document + b"\n"


def transcript(run: Run) -> bytes:
    """A line of JSON for each message, under the number by which the report refers to it."""
    lines = (
        {"Number": e.number, "Seconds": round(e.time, 3), "Connection": e.connection}
        | {"From": e.source, "Type": e.kind, "Text": e.text}
        for e in run.entries
    )
    return "".join(json.dumps(line) + "\n" for line in lines).encode()
