// Objects that GENESIS lacks, and tables for parameter searches, which all leave the run alone.
include parts.g

membrane /c compartment
synapse /c synchan 900
create lab_meter /meter
setfield /meter gain 2
addmsg /c /meter INPUT Vm
echo = {exists /meter}
create lab_source /source
if (!{exists /source})
    create neutral /source
end
setfield /source x 1e-10
addmsg /source /c INJECT x

create paramtableGA /GA
call /GA TABCREATE 10 2
initparamGA /GA 1 1 2 0.25 Rm
echo = {initparamGA /GA 2 0 1 1 beyond} {initparamGA /GA 0 1 0.5 1 narrow}
show /GA num_params
show /GA center[1]
str method
foreach method (BF CG SS SA)
    create paramtable{method} /{method}
    call /{method} TABCREATE 1
end
initparamBF /BF 0 0 1 0.5 Rm
initparamCG /CG 0 0 2 0.5 Rm
initparamSS /SS 0 1 3 0.5 Rm
initparamSA /SA 0 1 4 0.5 1 Rm
foreach method (BF CG SS SA)
    show /{method} range[0]
    show /{method} type[0]
end
show /BF orig[0]
show /SS current[0]
show /SA label[0]
reset
step 50
show /c Vm
echo = {rand 0 1}
