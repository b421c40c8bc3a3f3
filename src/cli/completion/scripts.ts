// Each script hands the line so far to `completion --line`, and offers what comes back: first `files`
// or `names`, which says whether file names fit here too, and then `WORD<tab>DESCRIPTION` lines.
// Candidates come from untrusted files, so no script lets its shell evaluate one, as `compgen -W` would.

const BASH = `# Completion for dlsym-inspect. In ~/.bashrc: source <(dlsym-inspect completion bash)
_dlsym_inspect() {
  local line=\${COMP_LINE:0:COMP_POINT} kind candidate description
  # Bash also breaks words at @, = and :, and replaces only the last piece.
  local word=\${line##*[[:space:]]}
  local before=\${word%"$2"}
  [[ $word == *"$2" ]] || before=
  COMPREPLY=()
  {
    read -r kind
    if [[ $kind == files ]]; then
      compopt -o filenames 2>/dev/null
      mapfile -t COMPREPLY < <(compgen -f -- "$2")
    fi
    while IFS=$'\\t' read -r candidate description; do
      COMPREPLY+=("\${candidate#"\${before#[\\'\\"]}"}")
    done
  } < <(command dlsym-inspect completion --line "$line" 2>/dev/null)
}
complete -F _dlsym_inspect dlsym-inspect
`;

const ZSH = `#compdef dlsym-inspect
# In ~/.zshrc, after compinit: source <(dlsym-inspect completion zsh)
_dlsym-inspect() {
  local line="\${(j: :)words[1,CURRENT-1]} $PREFIX" result=1
  local -a answer candidates
  answer=("\${(@f)$(command dlsym-inspect completion --line "$line" 2>/dev/null)}")
  candidates=("\${(@)\${(@)answer[2,-1]//:/\\\\:}/$'\\t'/:}")
  _describe dlsym-inspect candidates && result=0
  if [[ $answer[1] == files ]]; then
    compset -P '--[a-z-]##='
    _files && result=0
  fi
  return result
}
if [[ $funcstack[1] == _dlsym-inspect ]]; then
  _dlsym-inspect "$@"
else
  compdef _dlsym-inspect dlsym-inspect
fi
`;

const FISH = `# Completion for dlsym-inspect. In config.fish: dlsym-inspect completion fish | source
function __dlsym_inspect_candidates
    set -l word (commandline -ct)
    set -l line (string join ' ' -- (string escape -- (commandline -opc)) "$word")
    set -l answer (command dlsym-inspect completion --line "$line" 2>/dev/null)
    string join \\n -- $answer[2..]
    if test "$answer[1]" = files
        # A command with no completions of its own gets file names.
        complete --do-complete "__dlsym_inspect_files $word"
    end
end
complete -c dlsym-inspect -e
complete -c dlsym-inspect -f -a '(__dlsym_inspect_candidates)'
`;

export const SCRIPTS: ReadonlyMap<string, string> = new Map([
  ["bash", BASH],
  ["zsh", ZSH],
  ["fish", FISH],
]);
