"""Lines of cells are read by what the evidence says. Where it says two things, netmend asks."""

import itertools
import random
import re

import pytest

from netmend import InputError
from netmend.topology import Reading, load_topology
from netmend.topology.formats import read_topology
from readings import network, options_in, reading_of

PATH, WEIGHTED, RING = "a~b b~c", "a~b=5 b~c=7", "0~1 0~3 1~2 2~3"
TOWNS, SWITCHES = "bern~oslo bern~riga", "sw1~sw2 sw1~sw3"

HEADINGS = {
    "source,target,distance_m,kind\n,,m,\na,b,5,x\nb,c,7,x\n": WEIGHTED,
    **{
        f"{heading}\noslo,bern\nbern,riga\n": TOWNS
        for heading in (
            *("Von,Nach", "Origen,Destino", "Van,Naar", "Från,Till", "Откуда,Куда", "起点,终点"),
            *("FromNode,ToNode", "fromnode,tonode", "SRC_IP,DST_IP", "source_id,target", "de,para"),
            *("Switch 1,Switch 2", "A-End,Z-End", "A end,B end", "city1,city2", "X1,X2"),
            *("parent,child", "sender,recipient", "node,neighbor", "Local Device,Remote Device"),
            *("Knoten A,Knoten B", "start_node,end_node", "Column1,Column2", "start,end"),
        )
    },
    "Device,Port,Peer Device,Peer Port\nsw1,1,sw2,1\nsw1,2,sw3,1\n": SWITCHES,
    "hostname,local_port,neighbor,neighbor_port\nsw1,e1,sw2,e1\nsw1,e2,sw3,e1\n": SWITCHES,
    "Site A,Device A,Site B,Device B\nx,sw1,y,sw2\nx,sw1,y,sw3\n": SWITCHES,
    "src_port,dst_port,src_host,dst_host\n1,2,sw1,sw2\n2,3,sw1,sw3\n": SWITCHES,
    "Cable,A Side,A Port,Z Side,Z Port\nc1,sw1,1,sw2,1\nc2,sw1,2,sw3,1\n": SWITCHES,
    "id,parent\nb,a\nc,b\n": PATH,
    "nr,foo,bar,km\n1,a,b,5\n2,b,c,7\n": WEIGHTED,
    "cable,owner,foo,bar,length\nc1,x,a,b,5\nc2,y,b,c,7\n": WEIGHTED,
    "user,item,rating\n1,7,1\n2,8,7\n": "1~7 2~8=7",
    "LINK,A,B,lanes\n10,1,2,2\n11,2,3,1\n": "1~2 2~3",
    "x1,y1,x2,y2,from,to\n0.5,1.5,2.5,1.5,a,b\n2.5,1.5,3,4,b,c\n": PATH,
    ",0,1\n0,a,b\n1,b,c\n": PATH,
    ",source,target,weight\n0,a,b,5\n1,b,c,7\n": WEIGHTED,
    "Unnamed: 0,source,target\n0,a,b\n1,b,c\n": PATH,
    '"","V1","V2"\n"1","a","b"\n"2","b","c"\n': PATH,
    '"V1" "V2"\n"1" "ann" "bob"\n"2" "bob" "cy"\n': "ann~bob bob~cy",
    "Source,Target,Type,Id,Label,Weight\na,b,Undirected,0,,5\nb,c,Undirected,1,,7\n": WEIGHTED,
    "Quelle;Ziel;Länge (m);Art\na;b;5;LWL\nb;c;7;LWL\n": WEIGHTED,
    "source,target,Link Cost,length_unit\na,b,5,m\nb,c,7,m\n": WEIGHTED,
    "source,target,time_ms\na,b,5\nb,c,7\n": WEIGHTED,
    "source,target,capacity\na,b,5\nb,c,7\n": WEIGHTED,
    **{f"source,target,{h}\na,b,5\nb,c,7\n": PATH for h in ("vlan", "key", "LinkID", "port")},
    "source,target,built\na,b,1998\nb,c,2004\n": PATH,
    "source,target,2019,2020\na,b,1,2\nb,c,3,4\n": PATH,
    "Exported by,ann\nOn,Monday\n\nDevice A,Device B,Length\na,b,5\nb,c,7\n": WEIGHTED,
    "source,target,length\n,,km\na,b,5\nb,c,7\nTotal,,12\n(2 rows)\n": WEIGHTED,
    "source,target\na,b\nb,c\n,\nSalt Lake City,\n": "a~b b~c Salt Lake City",
    "source,target\n1,2\n2,NaN\n3,NULL\n": "1~2 3",
    "source,target\nEU,NA\nEU,AS\n": "AS~EU EU~NA",
    "source,target\n1.0,2.0\n": "1.0~2.0",
    "# src dst year\na b 2019\nb c 2020\n": PATH,
}
CELLS = {
    "a - x,b - y\nb - y,c\n": "a - x~b - y b - y~c",
    "0,a,b\n1,b,c\n": PATH,
    "0,a,b,5\n1,b,c,7\n": WEIGHTED,
    "a,b,5,fibre\nb,c,7,fibre\n": WEIGHTED,
    "sw1,eth1,sw2,eth1\nsw2,eth2,sw3,eth1\n": "sw1~sw2 sw2~sw3",
    "a,knows,b\nb,knows,c\n": PATH,
    "a b 622080000\nb c 2488320000\n": "a~b=622080000 b~c=2488320000",
    "a b 1700000000000\nb c 1700000061000\n": PATH,
    "a b 2024-05-01 09:00\nb c 2024-05-01 10:00\n": PATH,
    "1234567891 1234567892 5\n1234567892 17 7\n": "1234567891~1234567892=5 1234567892~17=7",
    "4123456789 25123456 5\n": "25123456~4123456789=5",
    "1:10 2:11 5\n2:11 3:12 7\n": "1:10~2:11=5 2:11~3:12=7",
    "1|2|0|bgp\n2|3|0|mlp\n": "1~2 2~3",
    "sw--1 core\nsw--2 core\n": "core~sw--1 core~sw--2",
    "//srv/a //srv/b\n": "//srv/a~//srv/b",
    "r1 r2\nr3 r4\nr4 r5\n": "r1~r2 r3~r4 r4~r5",
    "node1,node2\nnode3,node4\n": "node1~node2 node3~node4",
    "Router A,Router B\nRouter C,Router D\n": "Router A~Router B Router C~Router D",
    "client server\nserver db\n": "client~server db~server",
    "oslo,bern\nriga,kiel\nkiel,lund\n": "bern~oslo kiel~lund kiel~riga",
}
DECORATED = {
    "O'Hare -> St John's\n": "O'Hare~St John's",
    **{f"a {mark} b\nb {mark} c\n": PATH for mark in ("->", "-->", "<->", "--", "-", "=>", "→")},
    **{f"a{mark}b\nb{mark}c\n": PATH for mark in ("->", "--", "-", ":", "—")},
    **{
        f"a -> b{w.format(5)}\nb -> c{w.format(7)}\n": WEIGHTED
        for w in (" {}", ": {}", " ({})", ", {}", " [weight={}];", " = {}")
    },
    "New York -> Boston 5\nBoston -> Los Angeles 7\n": "Boston~Los Angeles=7 Boston~New York=5",
    "Room 1 - Room 2\nRoom 2 - Room 3: 4\n": "Room 1~Room 2 Room 2~Room 3=4",
    "core-a -- core-b\ncore-b -- edge-1\nspare\n": "core-a~core-b core-b~edge-1 spare",
    "- a -> b\n- b -> c\n": PATH,
    "1. a b 5\n2. b c 7\n": WEIGHTED,
    "- [a, b]\n- [b, c]\n": PATH,
    "('a', 'b', 5),\n('b', 'c', 7),\n": WEIGHTED,
    "[('a', 'b'), ('b', 'c')]": PATH,
    "EdgeDataView([('a', 'b', {'weight': 5}), ('b', 'c', {'weight': 7})])": WEIGHTED,
    "edges = [\n  (0, 1), (1, 2),\n  (2, 3), (3, 0)\n]\n": RING,
    "(0,1) (1,2) (2,3) (3,0)\n": RING,
    "[[0 1]\n [1 2]\n [2 3]\n [3 0]]\n": RING,
    "(0, 0) (0, 1)\n(0, 1) (1, 1)\n": "(0, 0)~(0, 1) (0, 1)~(1, 1)",
    "(0,0) (0,1) 5\n": "(0,0)~(0,1)=5",
    "(0, 0),(0, 1),{'weight': 5}\n": "(0, 0)~(0, 1)=5",
    "a;b;{'weight': 5, 'at': datetime.date(2024, 1, 2)}\nb;c;{'weight': np.int64(7)}\n": WEIGHTED,
    "a\tb\t{'weight': 5, 'kind': \"it's\"}\nb\tc\t{'weight': 7}\n": WEIGHTED,
    "; title\n-- more\n/* and more */\n//note\na b // first\nb c\n-----\n": PATH,
    "# Lab\n\nOurs:\n\n| A | B | km |\n|:-|:-|-:|\n|`a`|b|5|\n|b|c|7|\n\nBye.": WEIGHTED,
    "foo | bar\n--- | ---\na | b\nb | c\n": PATH,
    "+---+---+\n| u | v |\n+---+---+\n| a | b |\n| b | c |\n+---+---+\n": PATH,
    "Router A  Router B\nNew York  Boston\n": "Boston~New York",
    " src | dst\n-----+-----\n a   | b\n b   | c\n(2 rows)\n": PATH,
    "foo  bar\n---  ---\na    b\nb    c\n": PATH,
    "4 4\n0 1\n1 2\n2 3\n3 0\n": RING,
    "4\n4\n0 1\n1 2\n2 3\n3 0\n": RING,
    "4 2\n1 2 5\n2 3 7\n": "1~2=5 2~3=7 4",
    "3 3 2\n1 2 5\n2 3 7\n": "1~2=5 2~3=7",
    "3 2\na b\nb c\n": PATH,
    "4 5\n0 1\n1 2\n2 3\n3 0\n0 2\n": "0~1 0~2 0~3 1~2 2~3",
}
MATRICES = {
    "c,b,a,\n0,5,0,a\n7,0,5,b\n0,7,0,c\n": WEIGHTED,
    "0 1 0\n1 0 1\n0 1 0\n": "0~1 1~2",
    "0,5,0\n5,0,7\n0,7,0\n": "0~1=5 1~2=7",
    "0 1 0 0\n0 0 1 0\n0 0 0 1\n1 0 0 0\n": RING,
    "4\n0 1 0 1\n1 0 1 0\n0 1 0 1\n1 0 1 0\n": RING,
    "4 4\n0 1 0 1\n1 0 1 0\n0 1 0 1\n1 0 1 0\n": RING,
    "[[0. 1. 0. 1.]\n [1. 0. 1. 0.]\n [0. 1. 0. 1.]\n [1. 0. 1. 0.]]\n": RING,
    "0 5 inf\n5 0 7\ninf 7 0\n": "0~1=5 1~2=7",
    "0 0 0\n0 0 0\n0 0 0\n": "0 1 2",
    "0,1,2\n0,1,0\n1,0,1\n0,1,0\n": "0~1 1~2",
    "a b c\n0 1 0\n1 0 1\n0 1 0\n": PATH,
    "a 0 1 0\nb 1 0 1\nc 0 1 0\n": PATH,
    "   a  b  c\na  0  5  0\nb  5  0  7\nc  0  7  0\n": WEIGHTED,
    "Distances,,,\nfrom/to,c,b,a\na,,5,-\nb,7,-,\nc,,,\n": WEIGHTED,
    ";a;b;c\na;;x;\nb;x;;x\nc;;x;\n": PATH,
    ";a;b\na;0;2,5\nb;2,5;0\n": "a~b=2.5",
    '"","X1","X2","X3"\n"1",0,1,0\n"2",1,0,1\n"3",0,1,0\n': "1~2 2~3",
    ",source,target\nsource,0,5\ntarget,5,0\n": "source~target=5",
    "| |a|b|c|\n|-|-|-|-|\n|a|0|1|0|\n|b|1|0|1|\n|c|0|1|0|": PATH,
    "0101\n1010\n0101\n1010\n": RING,
}
NEIGHBOURS = {
    "1\t2,3\n2\t1\n3\t1\n": "1~2 1~3",
    "a b c\nb\nc\n": "a~b a~c",
    "a,b,c\nb,a\nc,a\nd\n": "a~b a~c d",
    "0 1 2 3\n1 0 2 3\n2 0 1 3\n3 0 1 2\n": "0~1 0~2 0~3 1~2 1~3 2~3",
    "0 3 1 2 3\n1 1 0\n2 1 0\n3 1 0\n": "0~1 0~2 0~3",
    "a: b\nb: a, c\nc:\n": PATH,
    "a: [b]\nb: [c]\n": PATH,
    "1: 2,3\n2: 3\n": "1~2 1~3 2~3",
    "1:2 3\n2:3\n3:\n": "1~2 1~3 2~3",
    "New York: Boston, Salem\nBoston: New York\n": "Boston~New York New York~Salem",
    "a: b(5)\nb: a(5) c(7)\n": WEIGHTED,
    "a: [('b', 5)]\nb: [('a', 5), ('c', 7)]\n": WEIGHTED,
    "a -> b\nb -> a, c\nc -> b\n": PATH,
    'node,neighbors\na,b\nb,"a, c"\n': PATH,
    "node,neighbor1,neighbor2\na,b,\nb,a,c\n": PATH,
    "1 2,5 3,7\n2 1,5\n3 1,7\n": "1~2=5 1~3=7",
    "a 1\nb\nb 1\nc\nc 0\n": PATH,
    "% a path\n3 2\n2\n% the middle\n1 3\n2\n": "1~2 2~3",
    "4 2 001\n2 5\n1 5 4 7\n\n2 7\n": "1~2=5 2~4=7 3",
    "3 2 011 2\n9 9 2 5\n9 9 1 5 3 7\n9 9 2 7\n": "1~2=5 2~3=7",
    "3 2 110\n1 9 2\n1 9 1 3\n1 9 2\n": "1~2 2~3",
    "5 2\n2\n1 3\n2\n": "1~2 2~3 4 5",
    "4 4\n1 3\n0 2\n1 3\n0 2\n": RING,
    "5 8\n2 3 4 5\n1\n1\n1\n1\n": "1~2 1~3 1~4 1~5",
}
LISTINGS = {
    "1 New York\n2 b\n3 c\n#\n1 2 road\n2 3\n": "New York~b b~c",
    "a pp b\nb pd c d\ne\n": "a~b b~c b~d e",
    "nodedef>name VARCHAR,label VARCHAR\n1,'a, b'\n2,c\nedgedef>node1,node2\n1,2\n": "a, b~c",
    "DL N = 3\nlabels:\na,b,c\nData:\n0 5 0\n5 0 7\n0 7 0\n": WEIGHTED,
    "dl n=3 format=fullmatrix\nlabels embedded\ndata:\na b c\na 0 1 0\nb 1 0 1\nc 0 1 0\n": PATH,
    "DL n=3\nformat = edgelist1\nlabels embedded:\ndata:\na b 5\nb c 7\n": WEIGHTED,
    "dl n=4, format=nodelist1\ndata:\n1 2 3\n": "1~2 1~3 4",
    'LAB_NAME="x y"\na[image]="frr"\na[0]="A"\nb[0]=A\nc[1]="A/02:42:ac:11:00:02"\n': "a~b a~c b~c",
    "T\t1\t2\nM\t10.0.0.1\t1\t0\nD\t1\t2\t0\t1\nI\t2\t3\t1\t0\n": "1~2",
}
SURROUNDED = {
    "3\na b c\nb a\nc a\n": "a~b a~c",
    "4\n0 1 2\n1 3\n2\n3\n": "0~1 0~2 1~3",
    ",a,b,c\na,0,5,-1\nb,5,0,7\nc,-1,7,0\n": WEIGHTED,
    ",a,b,c\na,0,5,9\nb,5,0,7\nc,9,7,0\n": "a~b=5 a~c=9 b~c=7",
    ",a,b,c\na,0,1,0\nb,1,0,1000\nc,0,1000,0\n": "a~b b~c=1000",
    ";To;To;To\nFrom;a;b;c\na;0;5;0\nb;5;0;7\nc;0;7;0\n": WEIGHTED,
    "Distances in km\na b c\na 0 5 0\nb 5 0 7\nc 0 7 0\n": WEIGHTED,
    "# Columns: from to\na b 5\nb c 7\n": WEIGHTED,
    "# Format src dst\na b 5\nb c 7\n": WEIGHTED,
    "# Format: km src dst\n5 a b\n7 b c\n": WEIGHTED,
    "Our links\nNear box\tFar box\tCost\na\tb\t5\nb\tc\t7\n": WEIGHTED,
    "from;to;km;note\n'a';b;5;'x; \"y\"'\nb;'c';7;'it''s'\n": WEIGHTED,
    "from,to\n's-Hertogenbosch,'t Zand\n": "'s-Hertogenbosch~'t Zand",
    "a #1 {}\na b {}\n": "#1~a a~b",
    "3\n0 1 2\n1 0\n2 0\n": "0~1 0~2",
    "4 3\n1: 2 3 4\n2: 1\n3: 1\n4: 1\n": "1~2 1~3 1~4",
    ",Port,Peer_Port\n0,p,q\n1,r,s\n": "p~q r~s",
}
OPENED = SURROUNDED | HEADINGS | CELLS | DECORATED | MATRICES | NEIGHBOURS | LISTINGS

ASKED = {
    "a,b,20,20\nc,b,40,40\n": {"--columns 1,2,3": "a~b=20 b~c=40", "--columns 1,2": "a~b b~c"},
    "kunde ort\n1 2 5 8\n2 3 7 9\n": {
        "--header --columns 1,2,3": "1~2=5 2~3=7",
        "--header --columns 1,2,4": "1~2=8 2~3=9",
        "--header --columns 1,2": "1~2 2~3",
    },
    **{
        f",a,b,c\na,0,5,{mark}\nb,5,0,7\nc,{mark},7,0\n": {
            "--format matrix": WEIGHTED,
            "--weight weight": f"a~b=5 a~c={int(float(mark))} b~c=7",
        }
        for mark in ("99", "999", "1000", "1e9", "65535")
    },
    "join 1 2\njoin 2 3\n": {"--columns 2,3": "1~2 2~3", "--columns 1,2,3": "1~join=2 2~join=3"},
    "4 1 3\n3\n0 3 5\n1 3 5\n2 3 7\n": {
        "--header": "0~3=5 1~3=5 2~3=7",
        "--no-header": "0~3=5 1~3=5 1~4=3 2~3=7",
    },
    "3 2 1 1\n2\n0\n0 2 1G 1ms 5\n1 2 1G 1ms 7\n": {
        "--columns 1,2,5": "0~2=5 1~2=7",
        "--columns 1,2": "0~2 1~2",
    },
    "kunde,lieferant\nann,bob\nbob,cy\n": {
        "--header": "ann~bob bob~cy",
        "--no-header": "ann~bob bob~cy kunde~lieferant",
    },
    "e 1 2\ne 2 3\n": {"--columns 2,3": "1~2 2~3", "--columns 1,2,3": "1~e=2 2~e=3"},
    "3 9\n2\n1 3\n2\n": {"--format metis": "1~2 2~3", "--format edges": "1~3 3~9 2"},
    "Kunde,Lieferant\nann,bob\n": {
        "--header": "ann~bob",
        "--no-header": "Kunde~Lieferant ann~bob",
    },
    "u,v\noslo,bern\nbern,riga\n": {"--header": TOWNS, "--no-header": f"{TOWNS} u~v"},
    "0,1\na,b\nb,c\n": {"--header": PATH, "--no-header": f"0~1 {PATH}"},
    "My network\na b 5\nb c 7\n": {"--header": WEIGHTED, "--no-header": f"My~network {WEIGHTED}"},
    "3 2\n0 1\n1 2\n": {"--header": "0~1 1~2", "--no-header": "0~1 1~2 2~3"},
    "3\n0 1\n1 2\n": {"--header": "0~1 1~2", "--no-header": "0~1 1~2 3"},
    "0 5\n5 0\n": {"--format matrix": "0~1=5", "--format edges": "0~5"},
    "0 1 2\n1 2\n2\n": {"--format adjlist": "0~1 0~2 1~2", "--format edges": "0~1=2 1~2"},
    "a;b;c\nc;d\n": {"--format adjlist": "a~b a~c c~d", "--columns 1,2": "a~b c~d"},
    "a b c d\nb e\n": {"--format adjlist": "a~b a~c a~d b~e"},
    "a b 5 1\nb c 7 2\n": {
        "--columns 1,2,3": WEIGHTED,
        "--columns 1,2,4": "a~b b~c=2",
        "--columns 1,2": PATH,
    },
    "sw1 eth1 sw2 eth1\nsw1 eth2 sw3 eth1\n": {"--columns 1,3": SWITCHES},
    "5 a b\n7 b c\n": {"--columns 2,3,1": WEIGHTED, "--columns 2,3": PATH},
    "1 knows 2\n2 knows 3\n": {
        "--columns 1,3": "1~2 2~3",
        "--columns 1,2,3": "1~knows=2 2~knows=3",
    },
    "a b 4123456789\n": {"--columns 1,2,3": "a~b=4123456789", "--format timestamps": "a~b"},
    "core-a\ncore-b\n": {"--columns 1,2": "a~core b~core", "--format edges": "core-a core-b"},
    "a-b 5\nb-c 7\n": {"--columns 1,2,3": WEIGHTED, "--format edges": "5~a-b 7~b-c"},
    "host1,host2,router1,router2\na,b,x,y\nb,c,x,z\n": {
        "--columns 1,2": PATH,
        "--columns 3,4": "x~y x~z",
    },
}

REFUSED = {
    "new 4\nwire 0 1\nwire 0 2\n": "keywords, such as wire",
    "size 3\nwire 0 1\nwire 1 2\n": "keywords, such as wire",
    "node a\nnode b\nnode c\nlink a b\nlink a c\n": "keywords, such as link",
    "a #1 {}\n#1 b {}\n": ":2: this may be a comment or a link",
    "a -> b (5)\nb -> , (7)\n": ":2: ",
    ",a,b,c\na,0,5,0\nb,5,0,#DIV/0!\nc,0,7,0\n": ":3: a matrix holds numbers, not",
    "p,q,r,note\n0,1,0,x\n1,0,1,yz\n0,1,0,yz\n": "matrix",
    "edge(1,2).\nedge(2,3).\n": "belongs to no format",
    "0 1 1 0\n1 0 0 1\n1 0 0 1\n": "it is cut short",
    ",x,y,z\na,5,3,0\nb,2,7,0\nc,1,9,2\n": "rows and columns are not the same nodes",
    "IGRAPH 1a2b U--- 3 2 -- Ring\n+ edges from 1a2b:\n[1] 1--2 2--3\n": "igraph's print",
    "NODES 2\nlabel x y\na 0 0\nb 0 0\n": "a REPETITA topology",
    "g = Graph()\ng.add_edge(1, 2)\n": "a Python program",
    "h1 h1-eth0:s1-eth1\ns1 lo:  s1-eth1:h1-eth0\n": "Mininet's print",
    "[nodes]\na\nb\n[links]\na b\n": r":1: \[nodes\] belongs to no format",
    "name=lab\nsize=3\n": "belongs to no format",
    "Edges:\na b\n": ":1: Edges: belongs to no format",
    "This is a letter to a friend.\nIt has no network in it.\nBye now, and so on.\n": "not 7 words",
    "a -> b -> c\nc -> d\n": ":1: this row has several arrows",
    "id,lat,lon\na,1.5,2.5\nb,3.5,4.5\n": "no two of the columns id, lat, lon",
    "0 -1 3 0\n-1 0 2 1\n3 2 0 1\n0 1 1 0\n": ":1: .*where there is no link, write 0",
    "x y 1\nNew York Boston\ny x 2\n": ":2: .*put a name with spaces in quotes$",
    "6 9\n2 3 4 5\n1 3 5\n1 2 6\n": "METIS",
    "#\n# GMT Sun Dec 20 12:00:00 2026\n#\nNew York Boston\nBoston\n": ":4: York has no row",
    ",x,y,z\na,1,0,1\nb,0,1,1\n": "rows and columns",
}


@pytest.mark.parametrize("text", OPENED)
def test_the_evidence_gives_one_reading(saved, text):
    assert network(load_topology(saved(text, "net.txt"))) == OPENED[text]


@pytest.mark.parametrize("text", ASKED)
def test_each_option_in_a_question_gives_the_reading_that_it_names(saved, text):
    with pytest.raises(InputError, match=r"may be .* or ") as asked:
        load_topology(path := saved(text, "net.txt"))
    options = options_in(asked.value)
    found = {one: network(load_topology(path, reading=reading_of(one))) for one in options}
    assert found == ASKED[text]
    assert len(set(found.values())) == len(options)


@pytest.mark.parametrize("text", REFUSED)
def test_what_is_no_list_of_links_is_not_read_as_one(saved, text):
    with pytest.raises(InputError, match=REFUSED[text]) as refused:
        load_topology(saved(text, "net.txt"))
    assert "--weight" not in str(refused.value)


def test_ordinary_lists_are_neither_asked_about_nor_renumbered():
    """Every graph on four nodes, in order, under each naming, separator and kind of weight."""
    rng, pairs = random.Random(0), list(itertools.combinations(range(4), 2))
    namings = ("0123", "1234", "abcd", ["n1", "n2", "n3", "n4"], ["Oslo", "Bern", "Riga", "Kiel"])
    shapes = (shape for size in range(1, 7) for shape in itertools.combinations(pairs, size))
    for shape, names, most in itertools.product(shapes, namings, (0, 3)):
        rows = [[names[u], names[v], str(rng.randint(1, most or 1))] for u, v in shape]
        separator = rng.choice(" \t,;")
        text = "".join(separator.join(row[: 3 if most else 2]) + "\n" for row in rows)
        topology = read_topology(text, "net.txt", Reading())
        assert topology.names == list(dict.fromkeys(name for row in rows for name in row[:2])), text
        assert [str(weight) for *_, weight in topology.links] == [row[2] for row in rows], text


@pytest.mark.parametrize(
    ("text", "options", "read"),
    [
        ("p,q,r,s\na,x,b,5\nb,y,c,7\n", "--columns P,r,4", WEIGHTED),
        ("Title\np,q,km\na,b,5\nb,c,7\n", "--columns p,q", WEIGHTED),
        ("a b 5\nb c 7\n", "--columns 1,2", PATH),
        ("a b 1 5\nb c 2 7\n", "--weight 4", WEIGHTED),
        ("x y\na b\nb c\n", "--header", PATH),
        ("source,target\na,b\n", "--no-header", "a~b source~target"),
        ("0 1 0\n1 0 1\n0 1 0\n", "--format edges", "0~1=0"),
        ("0 5\n5 0\n", "--format matrix --weight unit", "0~1"),
        ("who others\na b c\n", "--format adjlist --header", "a~b a~c"),
    ],
)
def test_options_override_the_evidence(saved, text, options, read):
    assert network(load_topology(saved(text), reading=reading_of(options))) == read


@pytest.mark.parametrize(
    ("text", "options", "problem"),
    [
        ("a b\n", "--columns 1", "takes two ends and perhaps a weight"),
        ("a b\n", "--columns 1,1", "one column for both ends"),
        ("a b\n", "--columns 1,3", "no column 3; give a number from 1 to 2"),
        ("a b 5\n", "--columns 1,2,2", "holds an end of the links"),
        ("a b 5\n", "--columns 1,2,3 --weight unit", "give only one"),
        ("source,target\na,b\n", "--columns sorce,target", "did you mean source"),
        ("graph { a -- b }", "--columns 1,2", "--columns is for a table of links, .* dot"),
        ("graph { a -- b }", "--no-header", "--no-header is for a table, .* dot"),
        ("0 1\n1 0\n", "--format matrix --columns 1,2", "--columns is for a table of links"),
        ("0 CONN a b up\n", "--columns 1,2", "the columns of the format one are fixed"),
        ("3 2 1\n2 5\n1 5 3 7\n2 7\n", "--weight 3", "no link has an attribute 3"),
        ("3 2\n2\n1 3\n", "--format metis", ":3: this names node 3, .* cut short"),
        ("2 1 1\n2\n1 5\n", "--format metis", ":2: expected a weight after each neighbour"),
        ("99999999 0\n", "--format metis", "the limit is 5,000,000"),
        ("4000000 9\n", "--format metis", ":1: the header promises 4,000,000 nodes"),
        ("dl n=4000000 format=el1\ndata:\n1 2\n", "", ":1: the header promises 4,000,000 nodes"),
        ("0 1 0\n1 0 1\n0 1\n", "--format matrix", ":3: this row of the matrix has 2 cells"),
    ],
)
def test_an_option_that_does_not_fit_is_an_error(saved, text, options, problem):
    with pytest.raises(InputError, match=problem):
        load_topology(saved(text), reading=reading_of(options))


def test_a_topology_says_how_it_was_read(saved):
    text = "Device A,Port A,Device B,km\nsw1,1,sw2,5\nTotal,,,5\n"
    topology = load_topology(saved(text))
    assert (topology.format, topology.columns) == ("csv", ("ends Device A, Device B", "weight km"))
    assert topology.notes == (
        "the header is line 1; the links start below it",
        'left out the column "Port A"',
        "skipped rows of remarks, units or totals: 1, from line 3",
    )
    (note,) = load_topology(saved("oslo bern\nriga kiel\nkiel lund\n")).notes
    assert note.endswith("it may be a header (--header)")


def test_a_mangled_table_is_read_or_gets_a_clear_error():
    rng, refused = random.Random(0), 0
    splinters = [*"\n\"'()[]{};:,-#%| 09²", "->", "---", "nan", "1e999", "9" * 5000, ""]
    options = ["", "", "--header", "--no-header", "--columns 2,1", "--weight 3"]
    options += [f"--format {format}" for format in ("matrix", "adjlist", "metis", "ucinet")]
    for text in [*OPENED, *ASKED] * 4:
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(text) + 1)
            text = text[:at] + rng.choice(splinters) + text[at + rng.choice([0, 1, 5, 40]) :]
        try:
            topology = read_topology(text, "net.txt", reading_of(rng.choice(options)))
        except InputError:
            refused += 1
        else:
            assert all(u < v < len(topology.names) and w >= 0 for u, v, w in topology.links)
    assert refused > 0


def test_every_offered_option_can_be_pasted_into_a_shell_and_opens_the_file():
    offered = 0
    for known, (old, new) in itertools.product([*OPENED, *ASKED, *REFUSED], (",,", ", ", " ,")):
        text = known.replace(old, new)
        try:
            read_topology(text, "net.txt", Reading())
        except InputError as error:
            for options in options_in(error):
                offered += 1
                assert re.fullmatch(r"[-\w ,]+", options), text
                assert read_topology(text, "net.txt", reading_of(options)).names, text
    assert offered > 100
