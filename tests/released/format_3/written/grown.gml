graph [
  node [
    id 0
    label "Ash"
  ]
  node [
    id 1
    label "Beech"
  ]
  node [
    id 2
    label "Cedar"
  ]
  node [
    id 3
    label "Date"
  ]
  node [
    id 4
    label "Elm"
  ]
  node [
    id 5
    label "Fir"
  ]
  node [
    id 6
    label "Gum"
  ]
  node [
    id 7
    label "Hazel"
  ]
  node [
    id 8
    label "Ivy"
  ]
  edge [
    source 0
    target 1
    weight 60
    owner "North"
  ]
  edge [
    source 1
    target 2
    weight 77
    owner "North"
  ]
  edge [
    source 1
    target 5
    weight 128
    owner "North"
  ]
  edge [
    source 2
    target 3
    weight 94
    owner "South"
  ]
  edge [
    source 2
    target 4
    weight 162
    owner "South"
  ]
  edge [
    source 3
    target 4
    weight 111
    owner "South"
  ]
  edge [
    source 4
    target 8
    weight 196
    owner "South"
  ]
  edge [
    source 5
    target 6
    weight 145
    owner "West"
  ]
  edge [
    source 5
    target 8
    MVA 193
    price 132
    route "marsh"
    weight 193
    added_weight 193.0
  ]
  edge [
    source 6
    target 7
    weight 179
    owner "West"
  ]
]
