# Constraints that the timer has no command to report, read back from the SDC that it writes.

# The statements that use one of `commands`, or all of them, as lists of words. [get_pins {a/D}] becomes
# {get_pins a/D}, [list ...] a list of those, and [current_design] the bare word. Comments are left out.
#
# The writer quotes nothing, so its file is not safe to evaluate, and is taken apart as text.
proc espalier::host::sdc_statements {{commands *} {digits 7}} {
  set text [espalier::scratch::written write_sdc -no_timestamp -digits $digits]
  lassign [sdc_clock_tokens] to_tokens from_tokens
  set statements {}
  foreach line [split [string map [list {*}$to_tokens \\\n " \x03 "] $text] \n] {
    if {![regexp {^[a-z_]+(?= |$)} $line command] || ($commands ne "*" && $command ni $commands)} continue
    lappend statements [sdc_words $line $from_tokens]
  }
  return $statements
}

# A clock's name may hold anything, and is written bare in places. So where it is not plain, a token stands in for it.
# Returns the maps to the tokens and back.
proc espalier::host::sdc_clock_tokens {} {
  lassign {} to from
  set names [lsearch -all -inline -regexp [lmap clock [all_clocks] { get_name $clock }] {[][{}\\\s]}]
  # The longest goes first, since one name may begin with another.
  foreach name [lsort -decreasing $names] {
    set token \x01[dict size $from]
    dict set from $token $name
    foreach {before after} [list "\[get_clocks \{" "\}\]" "_clock -name " " -" " " \n] {
      lappend to $before$name$after $before$token$after
    }
  }
  list $to $from
}

# The words of one statement, in which \x03 marks where a line was continued.
proc espalier::host::sdc_words {line clock_names} {
  set words {}
  if {[regexp {^(group_path|set_clock_groups) -name ([^\x03]*)(.*)} $line - command name line]} {
    regexp {^(.*?) ?(-\w+_exclusive|-asynchronous)? *$} $name - name kind
    set words [list $command -name $name {*}$kind]
  }
  regsub -all {\}\](?=\]* )} "$line " \x02 line
  regsub { -comment \{.*\}} $line "" line
  set word {\[(get_\w+) \{([^\x02]*)\x02|\[(list|get_timing_\w+) |\{([^\}]*)\}|(\])|([^]\{ \x03][^ ]*)}
  set outer {}
  foreach {- query name opening braced closing bare} [regexp -all -inline $word $line] {
    if {$opening ne ""} {
      lappend outer $words
      set words [expr {$opening eq "list" ? "" : $opening}]
    } elseif {$closing ne "" && $outer ne ""} {
      set words [list {*}[lindex $outer end] $words]
      set outer [lrange $outer 0 end-1]
    } else {
      set text $name$braced$bare
      if {$bare eq {[current_design]}} { set text current_design }
      if {[dict exists $clock_names $text]} { set text [dict get $clock_names $text] }
      if {$query ne ""} { set text [list $query $text] }
      lappend words $text
    }
  }
  return $words
}

# The masters of those named pins that belong to a macro, as a dictionary from the pin's index.
proc espalier::host::macro_masters {names} {
  set block [ord::get_db_block]
  set masters {}
  set index -1
  foreach name $names {
    incr index
    set instance [odb::dbBlock_findInst $block [string range $name 0 [string last / $name]-1]]
    if {$instance ne "NULL" && [odb::dbInst_isBlock $instance]} { lappend masters $index [[$instance getMaster] getName] }
  }
  return $masters
}
