package golang

import (
	"cmp"
	"errors"
	"go/ast"
	"go/build"
	"go/parser"
	"go/token"
	"go/types"
	"os"
	"slices"
	"sync"

	"golang.org/x/tools/go/gcexportdata"

	"mercurius/internal/diag"
)

// A checker gives types to listed packages, from source or from export data.
type checker struct {
	*fileSet
	config   Config
	listings map[string]*listing
	types    map[string]*types.Package
	checked  map[string]*Package // those from source; nil after a finding
	findings []diag.Finding
}

func newChecker(listings []*listing, config Config) *checker {
	c := &checker{
		fileSet: &fileSet{fset: token.NewFileSet(), overlay: config.Overlay, sources: map[string]*diag.File{}}, config: config,
		listings: map[string]*listing{}, types: map[string]*types.Package{"unsafe": types.Unsafe}, checked: map[string]*Package{},
	}
	for _, l := range listings {
		c.listings[l.ImportPath] = l
	}
	return c
}

// load checks the roots and their helpers from source, and returns the roots that are
// without fault. It goes through all in order, each after its imports, since export data
// that mentions a helper's type must find the one from source.
func (c *checker) load(all, roots []*listing) (pkgs []*Package) {
	needed := map[string]bool{}
	for _, root := range roots {
		for _, path := range slices.Concat(c.helpersOf(root), c.librariesOf(root), []string{root.ImportPath}) {
			needed[path] = true
		}
	}
	for _, l := range all {
		if needed[l.ImportPath] {
			c.checked[l.ImportPath] = c.check(l)
		}
	}
	var linked models
	if c.config.ForRunning && len(roots) > 0 {
		linked = c.checkModels()
	}
	for _, root := range roots {
		p := c.checked[root.ImportPath]
		if p == nil {
			continue
		}
		p.libraries = c.packages(c.librariesOf(root))
		p.helpers = append(c.packages(c.helpersOf(root)), p.libraries...)
		if !slices.Contains(p.helpers, nil) {
			p.models = linked.without(p)
			pkgs = append(pkgs, p)
		}
	}
	return pkgs
}

func (c *checker) packages(paths []string) (pkgs []*Package) {
	for _, path := range paths {
		pkgs = append(pkgs, c.checked[path])
	}
	return pkgs
}

func (c *checker) helpersOf(l *listing) []string {
	return slices.DeleteFunc(slices.Clone(l.Deps), func(path string) bool { return !l.follows(c.listings[path]) })
}

// librariesOf returns the packages of other modules that a search may have to follow:
// those that l or one of its helpers imports.
func (c *checker) librariesOf(l *listing) (paths []string) {
	if !c.config.ForRunning {
		return nil
	}
	helpers := c.helpersOf(l)
	for _, importer := range append(helpers, l.ImportPath) {
		for _, path := range c.listings[importer].Imports {
			if imported := c.listings[path]; imported != nil && imported.isFollowable() && !slices.Contains(helpers, path) {
				paths = append(paths, path)
			}
		}
	}
	slices.Sort(paths)
	return slices.Compact(paths)
}

// check returns nil after a finding. The compiler has accepted the package, so
// that takes a newer Go than this program was built with, or a file that has changed.
func (c *checker) check(l *listing) *Package {
	files, err := c.parse(l)
	if err != nil {
		return c.fail(l, err)
	}
	config := types.Config{Importer: importerFunc(func(path string) (*types.Package, error) {
		return c.imported(cmp.Or(l.ImportMap[path], path))
	})}
	if l.Module != nil {
		config.GoVersion = "go" + cmp.Or(l.Module.GoVersion, "1.16") // as the go command has it
	}
	p, err := c.checkFiles(l.ImportPath, files, config)
	if err != nil {
		return c.fail(l, err)
	}
	p.Dir, p.goVersion = relative(l.Dir), config.GoVersion
	p.marked, p.hasAssembly = c.isMarked(l), len(l.SFiles) > 0
	c.types[l.ImportPath] = p.Types
	return p
}

func (c *checker) parse(l *listing) ([]*ast.File, error) {
	if l.syntax != nil {
		return l.syntax, nil
	}
	files, errs := make([]*ast.File, len(l.CompiledGoFiles)), make([]error, len(l.CompiledGoFiles))
	var parsers sync.WaitGroup
	for i, name := range l.CompiledGoFiles {
		parsers.Go(func() {
			text, err := c.read(l.path(name))
			if err == nil {
				files[i], err = parser.ParseFile(c.fset, l.path(name), text, parser.ParseComments|parser.SkipObjectResolution)
			}
			errs[i] = err
		})
	}
	parsers.Wait()
	return files, cmp.Or(errs...)
}

func (c *checker) checkFiles(path string, files []*ast.File, config types.Config) (p *Package, err error) {
	p = &Package{fileSet: c.fileSet, files: files, info: newInfo()}
	config.Sizes = types.SizesFor("gc", build.Default.GOARCH)
	p.Types, err = config.Check(path, c.fset, files, p.info)
	return p, err
}

// newInfo asks for all that go/ssa needs.
func newInfo() *types.Info {
	return &types.Info{
		Types: map[ast.Expr]types.TypeAndValue{}, Instances: map[*ast.Ident]types.Instance{},
		Defs: map[*ast.Ident]types.Object{}, Uses: map[*ast.Ident]types.Object{}, Implicits: map[ast.Node]types.Object{},
		Scopes: map[ast.Node]*types.Scope{}, Selections: map[*ast.SelectorExpr]*types.Selection{}, FileVersions: map[*ast.File]string{},
	}
}

func (c *checker) fail(l *listing, err error) *Package {
	f := diag.Findingf(diag.Syntax, diag.Start(relative(l.Dir)), "%s", oneLine(err.Error()))
	if err, ok := errors.AsType[types.Error](err); ok {
		f.Pos, f.Message = c.Pos(err.Pos).Or(f.Pos), oneLine(err.Msg)
	}
	c.findings = append(c.findings, f)
	return nil
}

type importerFunc func(path string) (*types.Package, error)

func (f importerFunc) Import(path string) (*types.Package, error) { return f(path) }

// imported returns a package that has been checked, or else reads its export data.
func (c *checker) imported(path string) (*types.Package, error) {
	if pkg := c.types[path]; pkg != nil && pkg.Complete() {
		return pkg, nil
	} else if c.listings[path] == nil {
		return nil, errors.New("the go command does not list it")
	}
	file, err := os.Open(c.listings[path].Export)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	//lint:ignore SA1019 before Go 1.28 the export data is inside an archive
	data, err := gcexportdata.NewReader(file)
	if err != nil {
		return nil, err
	}
	return gcexportdata.Read(data, c.fset, c.types, path)
}
