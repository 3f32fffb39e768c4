package vet

import (
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"mercurius/internal/driver"
	"mercurius/internal/golang"
)

// go vet keeps the result for a unit if the tool writes the unit's vetx file. The key
// is the tool's version, the flags, the unit's Go files, and its imports' vetx files.
// So the version stands for the .mer files, a vetx file stands for the Go source of a
// package and all that it imports, and a result that depends on more gets no vetx file.

// writeVersion identifies this program together with the .mer files of the main modules.
func writeVersion(w io.Writer) error {
	sum := sha256.New()
	program, err := os.Executable()
	if err == nil {
		err = copyFiles(sum, program)
	}
	if err != nil {
		return err
	}
	modules, err := golang.MainModules()
	for i := 0; err == nil && i < len(modules); i++ {
		err = fingerprintTree(sum, modules[i])
	}
	if err != nil {
		io.WriteString(sum, rand.Text()) // what is not known may have changed
	}
	_, err = fmt.Fprintf(w, "mercurius version devel buildID=%x\n", sum.Sum(nil))
	return err
}

func fingerprintTree(w io.Writer, root string) error {
	// The separator has a root that is a symbolic link followed.
	return filepath.WalkDir(root+string(filepath.Separator), func(path string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil || !entry.IsDir(): // go vet cannot read such a folder either
		case filepath.Clean(path) != root && isPassedOver(entry.Name()):
			return filepath.SkipDir
		default:
			driver.Fingerprint(w, path)
		}
		return nil
	})
}

// isPassedOver names the folders that tend to be large, and to hold no package.
func isPassedOver(name string) bool { return strings.HasPrefix(name, ".") || name == "node_modules" }

// versionCovers reports whether writeVersion has read the .mer files of u's folder.
func (u *unit) versionCovers() bool {
	root := golang.ModuleRoot(u.Dir)
	if u.ModulePath == "" || u.ModuleVersion != "" || root == "" {
		return false
	}
	for dir := u.Dir; dir != root; dir = filepath.Dir(dir) {
		if info, err := os.Lstat(dir); err != nil || !info.IsDir() || isPassedOver(info.Name()) {
			return false
		}
	}
	return true
}

// recordClean lets go vet cache that u has no finding, unless an import is not cached.
// The go command's own key has only an import's compiled form, which lacks its directives.
func (u *unit) recordClean() error {
	files := slices.Clone(u.GoFiles)
	for _, path := range slices.Sorted(maps.Values(u.ImportMap)) {
		if vetx := u.PackageVetx[path]; vetx != "" {
			files = append(files, vetx)
		} else if !u.Standard[path] && path != "unsafe" && path != "C" {
			return nil
		}
	}
	sum := sha256.New()
	if err := copyFiles(sum, files...); err != nil {
		return err
	}
	return os.WriteFile(u.VetxOutput, sum.Sum(nil), 0o666)
}

func copyFiles(w io.Writer, paths ...string) error {
	for _, path := range paths {
		text, err := os.ReadFile(path)
		if err != nil {
			return err
		}
		fmt.Fprintln(w, len(text))
		w.Write(text)
	}
	return nil
}
