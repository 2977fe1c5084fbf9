// A chapter, its exercises and its solutions have one file name, so each tab says which it is.
// The word comes from style.css: a new label on the tab would rename the file.

const KIND = /(?:^|\/)(course|exercises|solutions)\/[^/]+\/(?:project-)?\d+-[^/]+\.ipynb$/;

export function activate(tracker) {
  tracker.widgetAdded.connect((_, { context, title }) => {
    const mark = () => {
      title.dataset = { ...title.dataset, coursework: KIND.exec(context.path)?.[1] ?? "" };
    };
    context.pathChanged.connect(mark, title.owner);
    mark();
  });
}
