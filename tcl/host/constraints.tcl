# Constraints that the timer has no command to report, read back from the SDC that it writes.
namespace eval espalier::host {}

# The statements that use one of `commands`, as lists of words. A word such as [get_pins {a/D}] becomes {get_pins a/D}.
proc espalier::host::sdc_statements {commands} {
  set file [file tempfile path espalier.sdc]
  try {
    write_sdc -no_timestamp -digits 7 $path
    fconfigure $file -encoding utf-8
    set lines [split [string map [list \\\n " "] [read $file]] \n]
  } finally {
    close $file
    file delete $path
  }
  set reader [interp create -safe]
  try {
    $reader eval {proc unknown {args} { return $args }}
    lmap line $lines {
      if {[string range $line 0 [string first " " "$line "]-1] ni $commands} continue
      $reader eval $line
    }
  } finally {
    interp delete $reader
  }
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
