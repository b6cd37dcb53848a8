"""What a column's header says it holds."""

import re
from functools import lru_cache
from typing import NamedTuple

from stochsched.instances.units import folded, unit_named

ESTIMATES = ("duration", "optimistic", "likely", "pessimistic", "min", "mode", "max", "mean")
TIMES = (*ESTIMATES, "sd", "variance", "nominal")
LINKS = ("predecessors", "successors")
FIELDS = ("id", "name", *LINKS, *TIMES, "distribution", "unit", "resources", "wbs", "level")
RESOURCE_PREFIX = "resource:"

# After the bar come the spellings that yield to the others where a table has both.
_SPELLINGS = {
    "id": "id identifier code codigo kod код activityid taskid jobid | # no nr num number numero "
    "lp key ref uid uniqueid номер",
    "name": "name nom nome nombre naam nazwa название наименование bezeichnung vorgangsname "
    "taskname activityname | title description descricao descripcion beschreibung omschrijving "
    "opis label libelle",
    "task": "task tasks activity activities job jobs atividade actividad attivita activite tarefa "
    "tarea tache vorgang aufgabe taak activiteit zadanie задача работа | event item step node",
    "predecessors": "predecessors predecessor pred preds predec dependencies dependency depends "
    "dependson deps precededby preceding precedence precedents precedent prerequisites "
    "prerequisite precedentes predecessoras predecessores predecesoras predecesores dependencias "
    "predecesseurs anteriorites predecessori vorganger voorgangers poprzedniki предшественники "
    "blockedby predecessordetails | after follows requires previous linksfrom",
    "successors": "successors successor succ succs followedby sucessoras sucesoras successeurs "
    "successori nachfolger opvolgers nastepniki последователи linksto successordetails "
    "| next precedes blocks",
    "duration": "duration dur dauer duree duracao duracion durata duur długosc длительность "
    "продолжительность originalduration plannedduration czastrwania | time tempo tiempo temps czas "
    "zeit время estimate length baselineduration normaltime normalduration d t",
    "optimistic": "optimistic optimist opt optim best bestcase otimista optimista optimiste "
    "optimistisch ottimistico ottimistica optymistyczny оптимистичная оптимистическая | low o to",
    "likely": "likely mostlikely ml mostprobable probable realistic likeliest provavel "
    "maisprovavel masprobable plusprobable probabile wahrscheinlich realistisch waarschijnlijk "
    "modalny вероятная наиболеевероятная mostlikelycase | most base basecase normal m tm",
    "pessimistic": "pessimistic pessimist pess pes worst worstcase pessimista pesimista pessimiste "
    "pessimistisch pessimistico pessimistica pesymistyczny пессимистичная пессимистическая "
    "| high tp",
    "min": "min minimum minimo minima minimal | shortest lower",
    "mode": "mode moda modal",
    "max": "max maximum maximo maxima maximal | longest upper",
    "mean": "mean average avg medio media moyenne mittelwert | expected te mu oczekiwany esperado",
    "sd": "sd std stdev stddev standarddeviation sigma σ desviopadrao standardabweichung",
    "variance": "variance var",
    "nominal": "nominal",
    "distribution": "distribution dist law distributiontype distribuicao tipodistribuicao "
    "distribucion verteilung loi",
    "unit": "unit timeunit durationunit einheit unidade unidad unite jednostka | units",
    "resources": "resources resource resourcenames resourcename resourcedemand recursos ressourcen "
    "ressources risorse zasoby ресурсы",
    "wbs": "wbs wbscode outlinenumber psp edt",
    "level": "outlinelevel",
    "kind": "type kind tipo typ",
    "calendar": "projectcalendar",
    "capacity": "capacity capacities availability availibility available maxunits capacidade "
    "capacidad capacite kapazitat capaciteit | limit quantity count amount",
    "p": "p",
    "a": "a",
    "b": "b",
}
_SUBJECTS = "task tasks activity activities job event immediate tarefa tarea atividade actividad"
_LINKING = "the of in de da do la del du list"
_QUALIFIERS = "time times duration dur estimate estimated est value t tempo tiempo temps duracao "
_QUALIFIERS += "duracion duree dauer czas оценка время pert id ids"
# After a word for links, these say how the links name their tasks.
_NAMING = "act acts no nos nr number numbers # code codes name names uid uids key keys ref refs row"


class Meaning(NamedTuple):
    """A field; how sure the header is of it, where 0 is surest; and the unit that it names."""

    field: str
    doubt: int = 0
    unit: str | None = None


_MEANINGS = {
    folded(word): Meaning(field, doubt)
    for field, spellings in _SPELLINGS.items()
    for doubt, words in enumerate(spellings.split("|"))
    for word in words.split()
}
_FILLERS = [set(), set(f"{_SUBJECTS} {_LINKING}".split())]
_FILLERS.append(_FILLERS[1] | set(folded(_QUALIFIERS).split()))


def words_of(text: str) -> list[str]:
    """The words of a header, without case and accents."""
    parted = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text.replace("№", "#"))
    return re.findall(r"[^\W_]+|[#%]", folded(parted))


@lru_cache(maxsize=4096)
def meaning_of(header: str) -> Meaning | None:
    """Recognise headers such as `Most Likely Dur.`, `t_otimista` and `Duration (weeks)`."""
    if len(header) > 80 or header.lower().startswith(RESOURCE_PREFIX):
        return None
    words = words_of(header)
    if found := _known(words):
        return found
    for size in (2, 1):
        if unit := unit_named("".join(words[-size:])):
            found = _known(words[:-size]) if words[:-size] else Meaning("duration", 2)
            if found and (found.field in TIMES or found.field in ("p", "a", "b")):
                return found._replace(unit=unit)
    if bracket := re.fullmatch(r"([^(\[]+)[(\[]([^(\[]*)[)\]]\W*", header):
        outside, inside = meaning_of(bracket[1]), _known(words_of(bracket[2]))
        if outside and not {"%", "cost"}.intersection(words):
            unit = next(filter(None, map(unit_named, words_of(bracket[2])[1:])), outside.unit)
            return outside._replace(unit=unit)
        if inside and inside.field == "duration" and not inside.doubt:
            return inside._replace(doubt=2)
    first = _known(words[:1])
    if first in [Meaning(kind) for kind in LINKS] and set(words[1:]) <= {
        *_NAMING.split(),
        *_FILLERS[1],
    }:
        return first and first._replace(doubt=2)
    return Meaning("name", 2) if first == Meaning("name") else None


def _known(words: list[str]) -> Meaning | None:
    for fillers in _FILLERS:
        if found := _MEANINGS.get("".join(word for word in words if word not in fillers)):
            return found
    if words and all(word in _FILLERS[-1] for word in words):
        kinds = [_MEANINGS.get(word) for word in words]
        if not {"id", "ids"} & set(words) and any(k and k.field == "duration" for k in kinds):
            return Meaning("duration", 1)
    return None
