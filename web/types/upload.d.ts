// The form for a new model.

type Header = Dataset["columns"][number];
type StoredTable = Dataset & { hash: string };

interface Schema {
  maxItems?: number;
}

/** What a column is to the model. */
interface Role {
  name: string;
  needed?: boolean;
  /** Headers that mean it, the likeliest first, in lower case and without punctuation. */
  headers: string[];
  /** A header that matches is taken if no other does. */
  like?: RegExp;
  /** What choosing no column means. */
  none?: string;
}

/** One way to lay a table out. */
interface Layout {
  key: string;
  title: string;
  roles: Role[];
  /** Roles that must not be read from a column of their name. */
  without?: string[];
  /** The roles that a change of unit multiplies. */
  amounts?: string[];
  /** What choosing it adds to the specification. */
  fields?: Part;
  /** It has a column for each return period. */
  periods?: boolean;
}

/** A table that a kind of model takes. */
interface TableKind {
  title: string;
  about: string;
  /** `losses` is the part that holds them, and `prices` and `sums_insured` lie within that. */
  into: "losses" | "dependence" | "sites" | "scenarios" | "prices" | "sums_insured";
  layouts: Layout[];
  /** The key of the layout that the headers suggest; by default the first. */
  layoutOf?(columns: Header[]): string;
  resembles(columns: Header[]): boolean;
}

interface Answer {
  key: string;
  label: string;
  /** Where its fields go in the specification, if not in the question's part. */
  part?: string;
  fields?: Part;
  /** The options that show at once; a last `!` marks one that is needed. */
  asks?: string[];
  /** Options that the form sets elsewhere, or that do not apply. */
  hides?: string[];
  /** In place of the usual hints, by option. */
  hints?: Record<string, string>;
  /** It is fitted to observations. */
  observed?: boolean;
  note?: string;
}

interface Question {
  id: "method" | "dependence" | "frequency";
  label: string;
  part: string;
  answers: Answer[];
  /** Without it, the user must choose. */
  usual?: string;
  /** It is asked only under this answer to `method`. */
  under?: string;
}

/** What a user may have. */
interface Kind {
  title: string;
  about: string;
  /** Keys of TABLES. That which holds the losses comes first. */
  tables: string[];
  questions: Question[];
}

/** The stored tables. */
interface Shelf {
  names: string[];
  describe(name: string): Promise<StoredTable>;
  /** Without the header; null if there are too many to fetch. */
  rows(table: StoredTable): Promise<string[][] | null>;
}

/** `read` gives undefined for what was left alone. */
interface Control {
  element: HTMLElement;
  read(): unknown;
}

type FittedModel = Model & {
  fit: {
    record?: { events: number; period: string[]; annual_mean: number | null };
    events?: { events: number; annual_mean?: number };
  };
};
