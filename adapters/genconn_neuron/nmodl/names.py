"""Keeps the script's names from colliding with those of NMODL, hoc and the generated C++."""

import keyword
import re
from collections.abc import Iterable

from genconn.equations.quantities import SIZES

from . import tables
from .expressions import HELPER_NAMES, MILLIMOLAR, RANDOM_STREAM, TO_DENSITY

_OF_NMODL = """AFTER ARTIFICIAL_CELL ASSIGNED BEFORE BREAKPOINT BY COMPARTMENT CONDUCTANCE CONSERVE
CONSTANT CONSTRUCTOR DEFINE DEL DEL2 DEPEND DERIVATIVE DESTRUCTOR DISCRETE ELECTRODE_CURRENT ELSE
EQUATION EXTERNAL FROM FUNCTION FUNCTION_TABLE GLOBAL IF INCLUDE INDEPENDENT INITIAL KINETIC LAG
LINEAR LOCAL METHOD MODEL NET_RECEIVE NEURON NONLINEAR PARAMETER POINTER PROCEDURE PROTECT RANDOM
RANGE READ SOLVE START STATE STEADYSTATE STEP SUFFIX SWEEP TABLE THREADSAFE TITLE TO UNITS USEION
VALENCE VS WATCH WHILE WITH WRITE v t dt area diam celsius flag secondorder delta_t error exp log
log10 sqrt sin cos tan asin acos atan atan2 sinh cosh tanh fabs floor ceil fmod pow erf euler runge
newton sparse cnexp step ramp pulse threshold force deflate factorial gauss poisson spline
stepforce squarewave sawtooth revsawtooth perpulse perstep schedule boundary invert expfit derivs
harmonic romberg legendre at_time printf"""
_OF_CPP = """and asm auto bool break case catch char class const constexpr continue default delete
do double else enum explicit export extern false float for friend goto if inline int long namespace
new not nullptr operator or private protected public register return short signed sizeof static
struct switch template this throw true try typedef typename union unsigned using virtual void
volatile while xor assert errno linux unix nil NULL EOF NAN INFINITY PI FARADAY Datum Memb_list
Node Prop Symbol T cache container data get gind id inst indexes initmodel instance legacy ml model
modelname neuron node nt literal_value prop_ion pval size_t std thread tmp type voltage field_index
data_handle fpfield terminal"""
# What the writers of this package use in any mechanism, and what Python's NEURON objects have.
_OURS = """i i_electrode states rates advance fixed_step_only now paused weight slot load
total_load v_start fired told deferred own_area x low high period name segment"""
_RESERVED = {
    *f"{_OF_NMODL} {_OF_CPP} {_OURS}".split(),
    *keyword.kwlist,  # a port gives values as keyword arguments
    *HELPER_NAMES,
    *tables.C_NAMES,
    *(RANDOM_STREAM, TO_DENSITY, MILLIMOLAR),
}
# The names that a parameter of the script cannot have even before its equations are divided.
IN_EQUATIONS = {*SIZES, "v", "t", "dt", "Im", "area", "leak", "pi", "inf", TO_DENSITY, MILLIMOLAR}
IN_EQUATIONS |= {"w", "lastspike", "trial_start", "factor", "tau_B", "peak_time", "A", "B"}
# A mechanism's name is also an attribute of a segment, and a name in hoc beside those of stdrun.
_OF_SEGMENTS = "sec ri node_index point_processes volume cm i_cap i_membrane_ hoc_internal_name"
_OF_STDRUN = "init run continuerun stdinit finish tstop v_init steps_per_ms realtime cvode stoprun"
_NO_MECHANISM = {*_RESERVED, *_OF_SEGMENTS.split(), *_OF_STDRUN.split(), "soma", "inject"}
# NMODL's scanners look for these words even inside a name.
_MARKERS = re.compile("VERBATIM|COMMENT|^(nrn|hoc|net)_|^random_")


def _harmless(name: str) -> str:
    name = _MARKERS.sub(lambda match: match[0].title(), re.sub("_+", "_", name).strip("_"))
    return name if name[:1].isalpha() else f"n{name}"


class VariableNames:
    """Hands out the names within one mechanism. ``taken`` has further ones that are not free."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self._taken = {*_RESERVED, *taken}

    def new(self, wanted: str, is_state: bool = False) -> str:
        name = wanted = _harmless(wanted)
        if name in _RESERVED or name.startswith(tuple(f"{x}_" for x in HELPER_NAMES)):
            name = wanted = f"the_{wanted}"
        count = 1
        # For a state X, NMODL also declares its derivative DX and its initial value X0.
        while not self._taken.isdisjoint(own := [name, *[f"D{name}", f"{name}0"] * is_state]):
            count += 1
            name = f"{wanted}_{count}"
        self._taken.update(own)
        return name


def of_mechanism(wanted: str) -> str:
    """Return a name that NMODL takes for a mechanism or an ion. hoc may still have it."""
    name = _harmless(wanted)
    return f"{name}_mechanism" if name in _NO_MECHANISM else name
