# Reads the shipped preset file, then an installed one, and prints what the latter should become.
# install: adds the shipped presets that it lacks.
# uninstall: drops the shipped presets that are unchanged, and prints nothing if no others remain.

FNR == 1 { file++; name = "" }
/^\[.*\]$/ { name = $0; names[file, ++count[file]] = name }
/./ { text[file, name] = text[file, name] $0 "\n" }

END {
    for (i = 1; i <= count[2]; i++) {
        name = names[2, i]
        if (name == "[_presets_]") {
            header = text[2, ""] text[2, name]
        } else if (action == "install" || !((1, name) in text) || text[1, name] != text[2, name]) {
            kept = kept "\n" text[2, name]
        }
    }
    for (i = 1; action == "install" && i <= count[1]; i++) {
        if (!((2, names[1, i]) in text)) kept = kept "\n" text[1, names[1, i]]
    }
    if (kept != "") printf "%s%s", header, kept
}
