package driver

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"mercurius/internal/diag"
	"mercurius/internal/scribble"
	"mercurius/internal/syntax"
	"mercurius/internal/textfile"
)

// A Layout says what Format does with a file. With neither set, it prints the result.
type Layout struct {
	Write bool // replace one that differs
	List  bool // print the name of one that differs
}

// Format gives files their canonical layout, and prints Scribble files as .mer text.
// A folder stands for all the .mer files below it.
func Format(w io.Writer, paths []string, mode Layout, o Options) (report diag.Report) {
	for _, path := range paths {
		for _, file := range filesBelow(path) {
			if scribble.IsFile(file) {
				report.Add(o.formatScribble(w, file, mode))
			} else {
				report.Add(format(w, file, mode))
			}
		}
	}
	return report
}

func filesBelow(root string) (paths []string) {
	if info, err := os.Stat(root); err != nil || !info.IsDir() {
		return []string{root}
	}
	// The final separator makes a root that is a symbolic link count as its folder.
	filepath.WalkDir(root+string(filepath.Separator), func(path string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.IsDir() && hasExtension(path, ".mer") && !strings.HasPrefix(entry.Name(), ".") {
			paths = append(paths, filepath.Clean(path))
		}
		return nil
	})
	return paths
}

func format(w io.Writer, path string, mode Layout) diag.Report {
	text, form, err := read(path)
	if err == nil && strings.TrimSpace(text) == "" {
		err = errors.New("it is empty")
	}
	if err != nil {
		return reportOf(unreadable(path, err))
	}
	file, findings := syntax.Parse(&diag.File{Name: textfile.Name(path), Text: text})
	if len(findings) > 0 {
		return diag.Report{Findings: findings}
	}
	formatted := syntax.Print(file)
	if !mode.Write && !mode.List {
		io.WriteString(w, form.Lines(formatted))
	} else if formatted != text && mode.List {
		fmt.Fprintln(w, textfile.Name(path))
	}
	if formatted != text && mode.Write {
		if err := textfile.Write(path, formatted, form); err != nil {
			return reportOf(unwritable(path, err))
		}
	}
	return diag.Report{}
}
