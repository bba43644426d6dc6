"""Each primitive's count against Qualtran's and OpenFermion's. Qualtran imports slowly, so all of it is here."""

import numpy as np
import pytest
from qualtran import QUInt
from qualtran.bloqs.arithmetic import Add, LinearDepthHalfGreaterThan
from qualtran.bloqs.basic_gates import CSwap
from qualtran.bloqs.data_loading.qroam_clean import QROAMClean
from qualtran.bloqs.data_loading.qrom import QROM
from qualtran.bloqs.mcmt import MultiControlZ
from qualtran.bloqs.rotations.phase_gradient import AddIntoPhaseGrad
from qualtran.bloqs.state_preparation import PrepareUniformSuperposition
from qualtran.resource_counting import GateCounts, QECGatesCost, get_cost_value
from qualtran.surface_code import BeverlandEtAlRotationCost, CCZ2TFactory, SimpleDataBlock, get_ccz2t_costs

from scatter.costs import gates
from scatter.costs.answers import surface_code
from scatter.costs.measurement import Factors
from scatter.costs.oracles import factorised


def counted(bloq):
    return get_cost_value(bloq, QECGatesCost())


def toffolis(bloq):
    found = counted(bloq)
    # Its lookups swap with four T gates a qubit, which is what a Toffoli gate is made of.
    return found.toffoli + found.and_bloq + found.cswap + found.t / 4


@pytest.mark.parametrize("width", [4, 13])
def test_arithmetic(width):
    assert gates.addition(width).toffolis == toffolis(Add(QUInt(width)))
    assert gates.comparison(width).toffolis == toffolis(LinearDepthHalfGreaterThan(QUInt(width)))
    assert gates.controlled_swap(width).toffolis == toffolis(CSwap(width))
    assert gates.phase_addition(width).toffolis == toffolis(AddIntoPhaseGrad(width, width))
    assert gates.reflection(width).toffolis == toffolis(MultiControlZ((0,) * (width - 1)))


@pytest.mark.parametrize("entries", [16, 25, 376])
def test_even_superpositions_and_unary_iteration(entries):
    bloq, ours = PrepareUniformSuperposition(entries), gates.uniform(entries)
    assert (ours.toffolis, ours.rotations) == (toffolis(bloq), counted(bloq).rotation)
    rom = QROM.build_from_data(np.arange(1, entries + 1), num_controls=1)
    assert gates.unary_iteration(entries).toffolis == toffolis(rom)


@pytest.mark.parametrize(("entries", "width"), [(64, 40), (376, 9), (5000, 12)])
def test_lookups(entries, width):
    from openfermion.resource_estimates.utils import QI, QR

    bloq = QROAMClean.build_from_data(np.arange(entries) % 255 + 1, target_bitsizes=(width,))
    assert gates.lookup(entries, width).toffolis == toffolis(bloq)
    # OpenFermion has the published formulas, which leave out that an iteration with no control saves two gates.
    assert gates.lookup(entries, width).toffolis == QR(entries, width)[1] - 2
    assert gates.unlookup(entries).toffolis == QI(entries)[1] - 4


def test_the_factorised_block_encoding():
    """FeMoco's sizes. The walk's step adds a reflection, and each of six lookups saves six gates."""
    from openfermion.resource_estimates.df.compute_cost_df import compute_cost

    step = compute_cost(108, 294.8, 0.001, L=360, Lxi=13031, chi=10, beta=16, stps=20000)[0]
    ours = factorised(Factors(54, 360, 13031, 54), tables=1, keep=10, angle=16, even=7)
    assert ours.terms.toffolis + ours.coefficients.toffolis == step - (9 + 6 + 10 + 3) - 6 * 6


@pytest.mark.parametrize("error", [1e-4, 3e-13])
def test_synthesis(error):
    assert gates.t_per_rotation(100, 100 * error) == BeverlandEtAlRotationCost.rotation_cost(error).t


@pytest.mark.parametrize(("count", "qubits", "physical"), [(10**8, 200, 1e-3), (10**14, 5000, 1e-4)])
def test_the_surface_code(count, qubits, physical):
    ours = surface_code(count, qubits, catalysed=count // 4)

    def theirs(distance):
        return get_ccz2t_costs(
            n_logical_gates=GateCounts(toffoli=3 * count // 4, t=count // 2),
            n_algo_qubits=qubits,
            phys_err=physical,
            cycle_time_us=1.0,
            factory=CCZ2TFactory(*ours.factory_distances),
            data_block=SimpleDataBlock(distance),
        )

    found = theirs(ours.distance)
    assert (ours.physical_error, ours.physical_qubits) == (physical, found.footprint)
    assert ours.hours == pytest.approx(found.duration_hr)
    assert found.failure_prob < 0.1 < theirs(ours.distance - 2).failure_prob
    assert surface_code(1e30, qubits) is None


def test_sorting_networks_have_batchers_sizes():
    assert [gates.comparators(count) for count in range(1, 13)] == [0, 1, 3, 5, 9, 12, 16, 19, 26, 31, 37, 41]
