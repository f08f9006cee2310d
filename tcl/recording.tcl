# The engine records each step for `espalier replay`, in a file with no name. If it dies, that file is saved from here.
# Paths travel as the hexadecimal of their bytes, since Tcl's idea of the encoding may differ from Python's.
namespace eval ::espalier::recording {
  variable draft ""
  variable target ""
}

proc ::espalier::recording::failure_folder {} {
  if {[info exists ::env(ESPALIER_REPLAY_DIR)]} {
    binary encode hex [encoding convertto [string trim $::env(ESPALIER_REPLAY_DIR)]]
  }
}

proc ::espalier::recording::hold {draft_path target_path} {
  release
  variable target [encoding convertfrom [binary decode hex $target_path]]
  variable draft
  catch { set draft [open [encoding convertfrom [binary decode hex $draft_path]] rb] }
  return
}

proc ::espalier::recording::release {} {
  variable draft
  if {$draft ne ""} { close $draft }
  set draft ""
}

# Save the recording of an engine that has died in the middle of a step, if there is one.
proc ::espalier::recording::rescue {} {
  variable draft
  variable target
  if {$draft eq ""} return
  try {
    file mkdir [file dirname $target]
    set packed [zlib push gzip [open $target wb 0600] -level 3]
    try { fcopy $draft $packed } finally { close $packed }
    ::espalier::log INFO 400 "Saved this step as $target, which `espalier replay` runs again without the design."
  } on error {message} {
    ::espalier::log WARNING 402 "Cannot save this step for replay as $target: $message."
  }
}
