# Temporary files, for the commands of OpenROAD's that can only write or read a file.
namespace eval ::espalier::scratch {}

# The text that a command writes to the file that is its last argument.
proc ::espalier::scratch::written {args} {
  set file [file tempfile path espalier]
  try {
    {*}$args $path
    fconfigure $file -encoding utf-8 -translation lf
    read $file
  } finally {
    close $file
    file delete $path
  }
}
