"""A contract for import-linter, whose own kinds can forbid packages but cannot allow only some."""

import sys

from importlinter import Contract, ContractCheck, fields, output


class AllowedPackages(Contract):
    """A package imports nothing but itself, the standard library, and the packages listed."""

    source = fields.StringField()
    allowed = fields.ListField(subfield=fields.StringField())

    def check(self, graph, verbose):
        own = {self.source, *graph.find_descendants(self.source)}
        permitted = own | set(self.allowed) | sys.stdlib_module_names
        strays = [
            f"{module} imports {imported}"
            for module in sorted(own)
            for imported in sorted(graph.find_modules_directly_imported_by(module) - permitted)
        ]
        return ContractCheck(kept=not strays, metadata={"strays": strays})

    def render_broken_contract(self, check):
        for stray in check.metadata["strays"]:
            output.print_error(stray)
