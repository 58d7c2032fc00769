// What GENESIS records of each script. genconn passes these outputs over.
create asc_file /output/traces
setfield /output/traces filename traces.out leave_open 1 append 1 notime 1 float_format %.17g
create spikehistory /output/spikes
setfield /output/spikes filename spikes.out initialize 1 leave_open 1 append 1 ident_toggle 1

function watch(path, field)
    str path, field
    echo = {path} {field}
    addmsg {path} /output/traces SAVE {field}
end

function watch_in(solver, path, field)
    str solver, path, field
    echo = {path} {field}
    addmsg {solver} /output/traces SAVE {findsolvefield {solver} {path} {field}}
end

function watch_spikes
    addmsg /##[][TYPE=spikegen],/##[][TYPE=randomspike] /output/spikes SPIKESAVE
end
