"""`.mpp`, GanttProject and the other formats that MPXJ reads, which it turns into Project XML.

Java runs in a process of its own, so that Ctrl-C and the time limit can end it.
"""

import re
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path, PurePath
from tempfile import TemporaryDirectory

from stochsched.errors import InputError, printable
from stochsched.formats.additions import Additions
from stochsched.formats.catalogue import MPXJ_EXTENSIONS
from stochsched.formats.ms_project import gantt_project, mspdi, mspdi_amending
from stochsched.formats.options import ReadOptions
from stochsched.formats.text.source import MAX_FILE_BYTES, Source, too_large
from stochsched.instances.project import Project

MOST_SECONDS = 120

_NO_JAVA, _UNKNOWN = 3, 4
_CONVERTER = f"""
import sys, jpype, mpxj
try:
    jpype.startJVM("-Djava.awt.headless=true", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC")
    from org.mpxj.mspdi import MSPDIWriter
    from org.mpxj.reader import UniversalProjectReader
except Exception:
    sys.exit({_NO_JAVA})
plan = UniversalProjectReader().read(sys.argv[1])
if plan is None:
    sys.exit({_UNKNOWN})
MSPDIWriter().write(plan, sys.argv[2])
"""
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"
_PLANNER = re.compile(rb"<project\s[^>]*mrproject-version")


def matches(source: Source) -> bool:
    """By the content where that is known here, and else by the extension."""
    data = source.data
    if data.startswith(_COMPOUND_FILE) and b"MSProject.MP" in data:
        return True
    if (
        data.startswith((b"MPX,", b"MPX;"))
        or _PLANNER.search(data[:2000])
        or gantt_project.matches(data[:2000])
    ):
        return True
    is_ours = b"schemas.microsoft.com/project" in data[:2000] or b"ERMHDR" in data[:20]
    return PurePath(source.name).suffix.lower() in MPXJ_EXTENSIONS and not is_ours


def read(source: Source, options: ReadOptions) -> Project:
    """The work that remains in the file."""
    try:
        return mspdi.read(Source(source.name, as_project_xml(source)), options)
    except InputError as error:
        # Lines of the XML would mean nothing to whoever has the original.
        raise InputError(error.cause, source.name) from None


def amend(source: Source, additions: Additions) -> tuple[bytes, list[str]]:
    """All that MPXJ reads of the file, as Project XML with the additions."""
    return mspdi_amending.amend(Source(source.name, as_project_xml(source)), additions)


def _not_installed() -> InputError:
    return InputError(
        "this kind of file is read by MPXJ, which needs Java. Run pip install 'stochsched[mpxj]', "
        "and install Java 11 or newer (on Debian, default-jre-headless). Or save the plan as "
        "Microsoft Project XML."
    )


def as_project_xml(source: Source) -> bytes:
    if not (find_spec("mpxj") and find_spec("jpype")):
        raise _not_installed()
    if re.search(rb"<!ENTITY|<!DOCTYPE[^>]*(?:SYSTEM|PUBLIC)", source.data.replace(b"\0", b"")):
        raise InputError("has a DOCTYPE that can define entities, which are not read. Remove it.")
    is_gantt = gantt_project.matches(source.data)
    data = gantt_project.with_plain_calendar(source.data) if is_gantt else source.data
    with TemporaryDirectory() as folder:
        given, written = Path(folder, "given"), Path(folder, "written.xml")
        given.write_bytes(data)
        command = [sys.executable, "-P", "-c", _CONVERTER, str(given), str(written)]
        try:
            ran = subprocess.run(command, capture_output=True, timeout=MOST_SECONDS, check=False)
        except subprocess.TimeoutExpired:
            raise InputError(f"MPXJ could not read it within {MOST_SECONDS} s.") from None
        if ran.returncode == _NO_JAVA:
            raise _not_installed()
        if ran.returncode:
            said = ran.stderr.decode(errors="replace").strip().rpartition("\n")[2][:200]
            why = f" ({printable(said)})" if said and ran.returncode != _UNKNOWN else ""
            raise InputError(
                f"MPXJ cannot read it{why}. It may be damaged, or have a password. Save the plan "
                "as Microsoft Project XML."
            )
        if written.stat().st_size > MAX_FILE_BYTES:
            raise too_large(source.name)
        converted = written.read_bytes()
    return gantt_project.mended(converted, data) if is_gantt else converted
