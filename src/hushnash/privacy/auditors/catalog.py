"""Each protocol's auditor.

A protocol is looked up by its exact class. A subclass may send anything at all before it runs its
parent's steps, so the parent's guarantee says nothing about it. An algorithm with no
auditor, or on links that its own does not know, gets the general one.
"""

from typing import Any

from hushnash.errors import InputError
from hushnash.network.graph import Network
from hushnash.privacy.auditors.balanced import BalancedAuditor
from hushnash.privacy.auditors.base import Auditor
from hushnash.privacy.auditors.gaussian import GaussianAuditor
from hushnash.privacy.auditors.general import GeneralAuditor
from hushnash.privacy.auditors.laplace import LaplaceAuditor
from hushnash.privacy.auditors.masked import MaskedAuditor
from hushnash.privacy.auditors.plain import PlainAuditor
from hushnash.privacy.auditors.sealed import SealedAuditor
from hushnash.privacy.auditors.vault import VaultAuditor
from hushnash.protocols.algorithms.algorithm import Algorithm
from hushnash.protocols.algorithms.balanced import Balanced
from hushnash.protocols.algorithms.gradient_play import GradientPlay
from hushnash.protocols.algorithms.laplace import Laplace
from hushnash.protocols.algorithms.plain import Plain
from hushnash.protocols.gaussian.protocol import Gaussian
from hushnash.protocols.masked.protocol import Masked
from hushnash.protocols.protocol import Protocol
from hushnash.protocols.sealed.protocol import Sealed
from hushnash.protocols.vault.protocol import Vault

AUDITORS: dict[type[Protocol], type[Auditor[Any]]] = {
    Masked: MaskedAuditor,
    Sealed: SealedAuditor,
    Vault: VaultAuditor,
    Gaussian: GaussianAuditor,
    Balanced: BalancedAuditor,
    Plain: PlainAuditor,
    Laplace: LaplaceAuditor,
}


def has_auditor(protocol: Protocol) -> bool:
    return type(protocol) in AUDITORS or isinstance(protocol, Algorithm | GradientPlay)


def auditor_of(protocol: Protocol, network: Network | None = None) -> Auditor[Any]:
    """The protocol's auditor on this network, or an error if it has none."""
    unusual = type(protocol) not in AUDITORS or (network is not None and network.conditions)
    if unusual and isinstance(protocol, Algorithm | GradientPlay):
        return GeneralAuditor(protocol)
    if type(protocol) not in AUDITORS:
        known = ", ".join(kind.__name__ for kind in AUDITORS)
        raise InputError(
            f"The protocol {type(protocol).__name__} has no auditor, so the audit cannot say what "
            f"it reveals. It can judge {known} and any Algorithm."
        )
    return AUDITORS[type(protocol)](protocol)
