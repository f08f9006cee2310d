source $env(SCRIPTS_DIR)/load.tcl
switch $env(STAGE) {
  3_place {
    source $env(PLATFORM_DIR)/chip/load.tcl
  }
  4_1_cts {
    utl::set_metrics_stage "cts__{}"
    load_design 3_place.odb 3_place.sdc
    clock_tree_synthesis -sink_clustering_enable -repair_clock_nets -buf_list $env(CTS_BUF_LIST)
    detailed_placement
  }
  5_1_grt {
    utl::set_metrics_stage "globalroute__{}"
    load_design 4_1_cts.odb 4_1_cts.sdc
    global_route -congestion_iterations 30 -congestion_report_iter_step 5 -verbose
  }
  5_2_route {
    load_design 5_1_grt.odb 5_1_grt.sdc
    # Routing would take long, and the guides that it would be given are all that matter here.
    proc drt::detailed_route_cmd {args} { write_guides $::env(RESULTS_DIR)/shown.guide }
    detailed_route
  }
}
write_db $env(RESULTS_DIR)/$env(STAGE).odb
write_sdc $env(RESULTS_DIR)/$env(STAGE).sdc
