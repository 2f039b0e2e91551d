"""The auditor of `plain`, which has no guarantee: the paper's breach."""

from collections.abc import Iterator

from hushnash.network.graph import Network
from hushnash.privacy.attacks.breach import finish_breach
from hushnash.privacy.attacks.findings import Findings
from hushnash.privacy.attacks.traces import Hearing, Trace
from hushnash.privacy.auditors.base import Assurance
from hushnash.privacy.auditors.gradient_play import GradientPlayAuditor
from hushnash.privacy.case import Case
from hushnash.privacy.view.view import View
from hushnash.protocols.algorithms.plain import Plain

_NO_THEOREM = "The plain protocol has no guarantee on any network."


class PlainAuditor(GradientPlayAuditor[Plain]):
    no_witness = "plain has no randomness that could hide the difference"

    def guarantee(self, case: Case) -> bool:
        return False

    def condition(self, network: Network) -> str:
        return f"{super().condition(network)} That is the condition for masked."

    def mending(self, case: Case) -> None:
        return None

    def traces(self, view: View) -> Iterator[tuple[int, Trace]]:
        return Hearing(view).traces()

    def attack_the_rest(self, view: View, findings: Findings) -> None:
        finish_breach(view, findings)

    def coverage(self, case: Case) -> str:
        return _NO_THEOREM

    def outlook(self) -> Assurance:
        advice = f"{_NO_THEOREM} Name corrupt players to see the breach."
        return Assurance(advice, False, self.protocol.reveals)
