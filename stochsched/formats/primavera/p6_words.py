"""Primavera's words on screen and in its exports, and the codes that XER has for them."""

from collections.abc import Mapping

TYPES = {
    "task dependent": "TT_Task",
    "resource dependent": "TT_Rsrc",
    "start milestone": "TT_Mile",
    "finish milestone": "TT_FinMile",
    "level of effort": "TT_LOE",
    "wbs summary": "TT_WBS",
}
STATUSES = {"not started": "TK_NotStart", "in progress": "TK_Active", "completed": "TK_Complete"}
CONSTRAINTS = {
    "as late as possible": "CS_ALAP",
    "start on": "CS_MSO",
    "start on or after": "CS_MSOA",
    "start on or before": "CS_MSOB",
    "finish on": "CS_MEO",
    "finish on or after": "CS_MEOA",
    "finish on or before": "CS_MEOB",
    "mandatory start": "CS_MANDSTART",
    "mandatory finish": "CS_MANDFIN",
}
LINKS = {
    "finish to start": "FS",
    "start to start": "SS",
    "finish to finish": "FF",
    "start to finish": "SF",
}


def code_of(word: str, codes: Mapping[str, str]) -> str:
    """An unknown word stays as it is, for the reader to refuse or to warn of."""
    return codes.get(" ".join(word.lower().split()), word.strip())
