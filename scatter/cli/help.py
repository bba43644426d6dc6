"""A command's help, with its flags in groups and its examples at the end."""

from collections import defaultdict
from typing import Any

from typer.core import TyperCommand

#: The flags of each group, by the names of their arguments. Any other flag is listed under "Options".
_GROUPS = {
    "What to compare": "pairs bases",
    "The collision": "energy centre_of_mass_energy speed energies impact_parameter trajectory separation duration "
    "total_spin",
    "The model of the electrons": "basis qubits electrons translation_factors",
    "The accuracy of a sweep": "tolerance time_limit orientations published",
    "Quantum algorithms": "methods error frame steps shots seed time_budget",
    "Any other setting": "settings",
    "Computing": "workers scheduler",
    "Output": "out overwrite figures details json",
}
#: A command with no more flags than this lists them together.
_FEW_FLAGS = 12


class GroupedCommand(TyperCommand):
    """A command whose help groups its flags. Typer does so only with Rich, which is slow to import."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        parameters, records = self.get_params(ctx), defaultdict(list)
        groups = {name: title for title, names in _GROUPS.items() for name in names.split()}
        for each in parameters:
            title = groups.get(each.name or "") if len(parameters) > _FEW_FLAGS else None
            if record := each.get_help_record(ctx):
                records["Arguments" if each.param_type_name == "argument" else title or "Options"].append(record)
        for title in ("Arguments", *_GROUPS, "Options"):
            if records[title]:
                with formatter.section(title):
                    formatter.write_dl(records[title])

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        """Write the epilog's lines as examples, each whole so that it can be copied."""
        if self.epilog:
            with formatter.section("Examples"):
                formatter.write("".join(f"  {line}\n" for line in self.epilog.splitlines()))
