package textfile

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"
)

// Stdin is the path that stands for standard input.
const Stdin = "-"

const (
	// largest bounds a file, in bytes.
	largest = 256 << 20

	// mostSemicolons bounds its steps and statements, each of which takes most of a kilobyte later on.
	mostSemicolons = 4_000_000
)

// Read returns the decoded text of a file. Its errors do not repeat the path.
func Read(path string) (string, Form, error) {
	data, err := readPath(path)
	if err != nil {
		return "", Form{}, err
	}
	text, form, err := Decode(data)
	if strings.Count(text, ";") > mostSemicolons {
		return "", form, fmt.Errorf("it has too many steps: the limit is %d semicolons", mostSemicolons)
	}
	return text, form, err
}

var readStdin = sync.OnceValues(func() ([]byte, error) { return readAll(os.Stdin) })

func readPath(path string) ([]byte, error) {
	if path == Stdin {
		return readStdin()
	}
	f, err := os.Open(path)
	if err != nil {
		return nil, cause(err)
	}
	defer f.Close()
	return readAll(f)
}

// readAll reads a file of unknown size in parts, since a buffer that doubles would take several times the limit.
func readAll(f *os.File) ([]byte, error) {
	size := int64(1 << 16)
	if info, err := f.Stat(); err == nil && info.Size() > largest {
		return nil, errTooLarge
	} else if err == nil && info.Mode().IsRegular() {
		size = info.Size() + 1
	}
	var parts [][]byte
	for total := 0; total <= largest; size = 1 << 20 {
		part := make([]byte, size)
		n, err := io.ReadFull(f, part)
		switch parts, total = append(parts, part[:n]), total+n; {
		case err != nil && err != io.EOF && err != io.ErrUnexpectedEOF:
			return nil, cause(err)
		case bytes.Contains(part[:min(n, 1<<16)], make([]byte, 4)): // no encoding has that
			return nil, errBinary
		case err != nil && len(parts) == 1:
			return part[:n], nil
		case err != nil && total <= largest:
			return bytes.Join(parts, nil), nil
		}
	}
	return nil, errTooLarge
}

var errTooLarge = fmt.Errorf("it is larger than the limit of %d MiB", largest>>20)

// Name returns what a report calls the file at path.
func Name(path string) string {
	if path == Stdin {
		return "<stdin>"
	}
	return path
}

func cause(err error) error {
	if pathError, ok := errors.AsType[*fs.PathError](err); ok {
		return pathError.Err
	}
	return err
}

// Write gives a file new text in a form.
func Write(path, text string, form Form) error {
	data, err := form.Encode(text)
	if err != nil {
		return err
	}
	return Replace(path, data)
}

// Replace makes or replaces a file in one step. It keeps the mode and the owner of an old one, and any symbolic
// link to it, and refuses one that may not be written. Its errors do not repeat the path.
func Replace(path string, data []byte) error {
	if real, err := filepath.EvalSymlinks(path); err == nil {
		path = real
	}
	mode := fs.FileMode(0o644)
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return cause(os.WriteFile(path, data, mode)) // a device, such as /dev/stdout, must stay one
	} else if err == nil {
		if mode = info.Mode().Perm(); mode&0o200 == 0 {
			return fs.ErrPermission
		}
	}
	temp, err := os.CreateTemp(filepath.Dir(path), ".mercurius-*")
	if err != nil {
		return cause(err)
	}
	defer os.Remove(temp.Name())
	if old, err := os.Stat(path); err == nil {
		keepOwner(temp, old)
	}
	_, err = temp.Write(data)
	if err = cmp.Or(err, temp.Chmod(mode), temp.Sync(), temp.Close()); err != nil {
		return cause(err)
	}
	return cause(os.Rename(temp.Name(), path))
}

// Identity returns one name for all the paths that lead to a file.
func Identity(path string) string {
	absolute, _ := filepath.Abs(path)
	if real, err := filepath.EvalSymlinks(absolute); err == nil {
		return real
	}
	return absolute
}
