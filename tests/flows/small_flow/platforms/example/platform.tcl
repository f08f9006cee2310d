puts "the platform's own hook ran"
