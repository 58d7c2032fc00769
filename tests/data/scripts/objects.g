// Fields, messages and errors, as each type of object has them.
floatformat %.17g
create spikegen /gone
deleteall -force
echo = {exists /gone} {exists /output} {getfield / name}
create Ca_concen /pool
create tabchannel /k
create asc_file /file
setfield /pool tau 0.1 Ca_base 0.1
setfield /file append 70000 filename out
echo = {getfield /pool tau} {getfield /pool Ca_base} {getfield /file append} {getfield /file filename}
echo = {exists /k Gbar} {exists /k tau} {exists /k flags} {getfield /k Xpower}
floatformat %.9g
setdefault synchan gmax 0.3
create randomspike /source
addobject Input /source
createmap Input /in 3 1 -object
createmap synchan /map 3 1 -object
echo = {el /in/#[],/map/synchan[-1],/map/synchan[1][odd]} {getfield /map/synchan[2] gmax}
echo = {el /#[CLASS=element]} {el /#[CLASS=segment]} {el /map/#[][ISA!=synchan]}

create spikehistory /history
addmsg /in/source /history SPIKESAVE
addmsg /pool /map/synchan VOLTAGE
addmsg /pool /map/synchan VOLTAGE missing
addmsg /pool /map/synchan CONCEN Ca
addmsg /in/source[] /map/synchan[] SPIKE
deletemsg /map/synchan 1 -in
echo = {getsyncount /in/source} {getsyndest /in/source 0} {getsyndest /in/source 2 -index}
echo = {getmsg /map/synchan -find /in/source[2] all}

// An object of a script's own, which hands a message on to a part.
function hand_on(action)
    addforwmsg . {{getmsg . -in -count} - 1} part
end
create neutral /box
create diffamp /box/part
addmsgdef /box PLUS value
addaction /box ADDMSGIN hand_on
addobject Box /box
create Box /one
addmsg /pool /one PLUS Ca
echo = {getmsg /one -in -count} {getmsg /pool -out -count}

create neutral /a
create diffamp /a/amp
copy /a /b
addmsg /pool /a/amp MINUS Ca
addmsg /a/amp /k EK output
clonemsgs /a/amp /b/amp /pool,/k
echo = {getmsg /b/amp -in -source 0} {getmsg /k -in -count}
echo = {shiftarg "  first second  third"} {remarg}

// The third error drops the function, and so does abort. Wrong options are not counted.
clearerrors
maxerrors 2
function stumble
    int k
    for (k = 0; k < 5; k = k + 1)
        setfield /k Gbar 1 -wrong
        file2tab absent /k X_A
        addmsg /in/source[1] /map/synchan[1] SPIKE
    end
end
stumble
function leave
    abort
    addmsg /in/source[2] /map/synchan[1] SPIKE
end
leave
echo = {getsyncount /map/synchan[1]}

// A global that changes its type is read anew.
int size = 7
function half
    echo = {size / 2}
end
half
float size
half

initdump -version 3 -ignoreorphans 1
simobjdump spikegen thresh x
simundump spikegen /restored 0 0.25 3
simundump spikegen /nowhere/restored 0 0.25 3
simundump spikegen /off 32 0.5 4
addmsg /restored /map/synchan[2] SPIKE
addmsg /off /map/synchan[] SPIKE
enddump
addmsg /off /map/synchan SPIKE
planardelay /#[TYPE=spikegen] -radial 2
echo = {getfield /restored thresh}
