# Print the command for a version of Python, from the path or from pyenv.
interpreter() {
    local candidate
    for candidate in "python$1" "$(pyenv root 2>/dev/null)"/versions/"$1".*/bin/python; do
        if "$candidate" -c '' 2>/dev/null; then
            echo "$candidate"
            return
        fi
    done
    echo "Python $1 was not found." >&2
    return 1
}
