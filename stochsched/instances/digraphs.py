"""Projects as networkx graphs, and back."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from stochsched.errors import InputError, quoted
from stochsched.instances.job import Job
from stochsched.instances.structure import Structure

_ON_NODES = {"weights": "weight", "due": "due", "modes": "modes"}


def _graph_fields() -> list[str]:
    return [item.name for item in fields(Structure) if item.name not in ("jobs", *_ON_NODES)]


def to_networkx(project: Structure) -> Any:
    import networkx as nx

    graph = nx.DiGraph(**{name: getattr(project, name) for name in _graph_fields()})
    for job in project.jobs:
        own = {"duration": job.duration, "law": job.law, "demands": dict(job.demands)}
        graph.add_node(job.id, name=job.name, **own)
    graph.add_edges_from((before, job.id) for job in project.jobs for before in job.after)
    for name, attribute in _ON_NODES.items():
        nx.set_node_attributes(graph, dict(getattr(project, name)), attribute)
    return graph


def arguments_of(graph: Any, capacities: Mapping[str, float] | None) -> dict[str, Any]:
    """What `Project` takes to become the project that the graph holds."""
    import networkx as nx

    if not isinstance(graph, nx.DiGraph):
        raise InputError("a project is made of a networkx DiGraph, whose arcs are precedences.")
    keywords = {name: graph.graph[name] for name in _graph_fields() if name in graph.graph}
    if capacities is not None:
        keywords["capacities"] = capacities
    for name, attribute in _ON_NODES.items():
        given = graph.nodes(data=attribute)
        keywords[name] = {node: value for node, value in given if value is not None}
    return {"jobs": [_job(graph, node) for node in graph], **keywords}


def _job(graph: Any, node: Any) -> Job:
    data = graph.nodes[node]
    duration, law, demands = (data.get(name) for name in ("duration", "law", "demands"))
    if duration is None and law is None and data.get("modes") is not None:
        # The project gives the job its first mode.
        duration = 0
    if duration is None and law is None:
        raise InputError(f'node {quoted(node)} needs the attribute "duration" or "law".')
    if not isinstance(demands, Mapping | None):
        raise InputError(f'the "demands" of node {quoted(node)} must look like {{"crew": 2}}.')
    return Job(
        node,
        law if duration is None else duration,
        list(graph.predecessors(node)),
        law=None if duration is None else law,
        demands=demands,
        name=str(data.get("name") or ""),
    )
