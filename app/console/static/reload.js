// Keeps the page that shows a first index current, until the server sends the console instead.

setTimeout(() => location.reload(), 2000);
