# Reads the manifest of a node of SiliconCompiler, with the procs and variables that its scripts have.
uplevel #0 {
  source $::env(SILICONCOMPILER_NODE)/sc_manifest.tcl
  source [sc_cfg_tool_task_get refdir]/common/procs.tcl
  set sc_mainlib [sc_cfg_get asic mainlib]
  set sc_pdk [sc_cfg_get asic pdk]
  set sc_logiclibs [sc_cfg_get asic asiclib]
  set sc_scenarios [dict keys [sc_cfg_get constraint timing scenario]]
}

# The files and options of the design, for espalier/tools/siliconcompiler_job.py.
proc espalier_node_facts {} {
  global sc_pdk sc_logiclibs sc_scenarios
  set model [sc_cfg_get asic delaymodel]
  set lef [sc_cfg_get_fileset $sc_pdk [sc_cfg_get library $sc_pdk pdk aprtechfileset openroad] lef]
  set corners {}
  foreach library $sc_logiclibs {
    lappend lef {*}[sc_cfg_get_fileset $library [sc_cfg_get library $library asic aprfileset] lef]
    foreach scenario $sc_scenarios {
      foreach corner [sc_cfg_get constraint timing scenario $scenario libcorner] {
        if {![sc_cfg_exists library $library asic libcornerfileset $corner $model]} continue
        set filesets [sc_cfg_get library $library asic libcornerfileset $corner $model]
        dict lappend corners $scenario {*}[sc_cfg_get_fileset $library $filesets liberty]
      }
    }
  }
  set rules {}
  set key [list library $sc_pdk pdk pexmodelfileset openroad [sc_cfg_get constraint timing scenario [lindex $sc_scenarios 0] pexcorner]]
  if {[sc_cfg_exists {*}$key]} { set rules [sc_cfg_get_fileset $sc_pdk [sc_cfg_get {*}$key] openrcx] }
  set cts {}
  foreach name {cts_cluster_size cts_cluster_diameter cts_distance_between_buffers} {
    if {[sc_cfg_tool_task_exists var $name]} { lappend cts $name [sc_cfg_tool_task_get var $name] }
  }
  dict create lef $lef corners $corners rcx_rules $rules cts $cts \
    buffers [sc_cfg_get library $::sc_mainlib asic cells clkbuf]
}
