"""What is compiled ahead of a first search is what the search then uses."""

import bayeshgrv as bh
from bayeshgrv._core.kernels import needs_compiling
from bayeshgrv.detection.smc import first_run
from bayeshgrv.detection.smc.compiled.moves import advance, draw_planets
from bayeshgrv.model.noise.semiseparable import entry, markov
from tests.helpers import ORBIT, in_nights


def test_the_made_up_data_need_the_same_code_as_a_real_search():
    first_run.compile_sampler()
    first_run.compile_noise()
    first_run.compile_proposals()
    kernels = (advance, markov.factorise_states, entry.substitute, entry.invert, entry.earlier_precision)
    before = [len(kernel.signatures) for kernel in kernels]
    bh.search_planets(in_nights(ORBIT, nights=15), bh.ModelSpec(max_planets=1), particles=256)
    assert [len(kernel.signatures) for kernel in kernels] == before
    assert len(advance.signatures) == len(draw_planets.signatures) == 1 and not needs_compiling(advance)
