// Stand-ins for XODUS, so that a GENESIS without X can run scripts that draw. A widget keeps the
// fields that scripts read back. Setting any other is an error, so errors are not limited.

maxerrors 100000000
maxwarnings 100000000

function widget_CREATE
    int k
    for (k = 2; k < {argc}; k = k + 1)
        if ({argv {k}} == "-value")
            setfield . value {argv {k + 1}}
        elif ({argv {k}} == "-state")
            setfield . state {argv {k + 1}}
        end
    end
    return 1
end

function widget_type(name)
    str field
    create neutral /{name}
    foreach field (value script label title onlabel offlabel)
        addfield /{name} {field}
    end
    foreach field (state xgeom ygeom wgeom hgeom xmin xmax ymin ymax overlay)
        addfield /{name} {field}
        setfield /{name} {field} 0
    end
    addaction /{name} CREATE widget_CREATE
    addobject {name} /{name}
end

str widget_name
foreach widget_name (xaxis xbutton xcell xcoredraw xdialog xdraw xdumbdraw xfastplot xform xgif)
    widget_type {widget_name}
end
foreach widget_name (xgraph ximage xlabel xpix xplot xshape xsphere xtext xtoggle xtree xvar xview)
    widget_type {widget_name}
end

function xshow; end
function xhide; end
function xshowontop; end
function xcolorscale; end
function xupdate; end
function xflushevents; end
