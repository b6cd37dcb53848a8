"""A contract for import-linter, on modules. Its built-in one on cycles compares whole folders."""

import networkx as nx
from importlinter import Contract, ContractCheck, output


class NoCycles(Contract):
    def check(self, graph, verbose):
        imports = nx.DiGraph(
            (module, imported)
            for module in graph.modules
            for imported in graph.find_modules_directly_imported_by(module)
        )
        groups = [sorted(g) for g in nx.strongly_connected_components(imports) if len(g) > 1]
        return ContractCheck(kept=not groups, metadata={"groups": groups})

    def render_broken_contract(self, check):
        for group in check.metadata["groups"]:
            output.print_error(", ".join(group))
