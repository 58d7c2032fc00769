// GENESIS reads this before a model's script. It records the run and ends it, for modeldb.py,
// which defines probe_last_step and probe_attach.

int probe_steps = 0

// This is called first in every step. The recorders get their messages only now, after the
// script's SETUP, since an hsolve steps differently when its elements have listeners.
function probe_INIT(action)
    if (probe_steps == 0)
        probe_attach
    end
    if (probe_steps == probe_last_step)
        quit
    end
    probe_steps = probe_steps + 1
    return 1
end

function probe_idle(action)
    return 1
end

// This is called again after a deleteall.
function probe_make
    create neutral /probe
    addclass /probe buffer
    addaction /probe INIT probe_INIT
    addaction /probe PROCESS probe_idle
    create asc_file /probe/voltages
    setfield /probe/voltages filename probe_voltages append 1 leave_open 1 flush 0
    setfield /probe/voltages float_format %.17g
    create spikehistory /probe/spikes
    setfield /probe/spikes filename probe_spikes append 1 leave_open 1 flush 0 ident_toggle 1
end

probe_make
